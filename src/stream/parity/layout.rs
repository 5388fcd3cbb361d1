//! Works out what the original archive consisted of: which of the streams that were found are its own, and what lay
//! between them.
//!
//! No parity covers the bytes between streams. They are changed only where they cannot be what is left of a stream,
//! since dropping one of those would lose its data in silence.

use super::framing::{
    Landmark, Opening, after_zeros, byte_at, find_landmark, follow_stream, footer_before, has_magic_at,
    is_split_footer, opening_at,
};
use super::owner::{COMPARED, Owner, own_zeros_before, owner_of};
use super::search::FoundStream;
use super::stored::earliest_start;
use super::window::Window;
use crate::container::{FOOTER_LEN, MAGIC};
use crate::error::Result;
use crate::stream::options::Options;
use std::ops::Range;

/// Format: the length of an empty stream without parity.
const SHORTEST_STREAM: u64 = 44;
/// Tuning: stray bytes with this many zeros beside them are taken to have overwritten padding, not to be inserted.
const LEAST_PADDING: u64 = 8;
/// Tuning: a stream may claim this many bytes more than twice those that the file has for it. Parity cannot make up
/// for more, and forged lengths would otherwise cost time out of all proportion to the file.
const FREE_CLAIM: u64 = 1024;

/// A stretch of the original archive.
pub(super) enum Piece {
    /// The file's bytes at these positions, as they are.
    Kept(Range<u64>),
    /// This much padding.
    Zeros(u64),
    /// The stream with this number among those found, and the position at which what is left of it ends.
    Stream(usize, u64),
}

/// Returns the pieces, and how many stray bytes they do without.
pub(super) fn lay_out(window: &mut Window, streams: &[FoundStream], options: &Options) -> Result<(Vec<Piece>, u64)> {
    let mut layout = Layout::new(window, options, false);
    layout.add_all(streams)?;
    if layout.has_remains {
        // The streams that were found may be stored in the blocks of the damaged one, whose start could look stray.
        layout = Layout::new(window, options, true);
        layout.add_all(streams)?;
    }
    Ok((layout.pieces, layout.stray_bytes))
}

struct Layout<'a, 'b> {
    window: &'a mut Window<'b>,
    options: &'a Options,
    pieces: Vec<Piece>,
    /// The position up to which the pieces account for the file.
    end: u64,
    /// Whether a sound footer, or the start of the file, is at `end`.
    is_closed: bool,
    /// Whether stray bytes are to be kept even if they show no trace of a stream.
    is_wary: bool,
    /// Whether any bytes have been met that may be the remains of a stream that parity cannot restore.
    has_remains: bool,
    /// How far the records of streams without parity have been followed, so that none is followed twice.
    followed: u64,
    stray_bytes: u64,
}

impl<'a, 'b> Layout<'a, 'b> {
    fn new(window: &'a mut Window<'b>, options: &'a Options, is_wary: bool) -> Self {
        Self {
            window,
            options,
            pieces: Vec::new(),
            end: 0,
            is_closed: true,
            is_wary,
            has_remains: false,
            followed: 0,
            stray_bytes: 0,
        }
    }

    fn add_all(&mut self, streams: &[FoundStream]) -> Result<()> {
        let source = self.window.source;
        let later_starts = self.later_starts(streams)?;
        let mut boundary = self.next_boundary()?;
        // The packets before this position lie within streams that have been added.
        let mut taken = 0;
        let mut reach = 0;
        for (number, stream) in streams.iter().enumerate() {
            let is_plausible = stream.last().group.end() <= 2 * stream.positions.end.saturating_sub(taken) + FREE_CLAIM;
            let is_within_plain = self.is_closed && stream.positions.start < self.end;
            if !is_plausible || is_within_plain || stream.positions.start < taken {
                continue;
            }
            let may_be_stored = later_starts[number] <= stream.positions.start as i64;
            if !self.open(stream, boundary, may_be_stored, reach.max(stream.first().reach()))? {
                continue;
            }
            let limit = streams[number + 1..]
                .iter()
                .map(|next| next.positions.start)
                .find(|&next| next >= stream.positions.end);
            self.close(stream, limit.unwrap_or(source.len()))?;
            self.end = self.end.max(taken);
            self.pieces.push(Piece::Stream(number, self.end));
            boundary = self.next_boundary()?;
            taken = stream.positions.end;
            reach = stream.last().reach();
        }
        if boundary == source.len() || !self.add_stray(boundary, source.len(), true, reach)? {
            self.keep_until(source.len());
        }
        Ok(())
    }

    /// Accounts for the bytes before `stream`, which should start at `boundary`. Returns false if it is to be passed
    /// over. It `may_be_stored` if a stream that was found later could start before its packets.
    fn open(&mut self, stream: &FoundStream, boundary: u64, may_be_stored: bool, reach: u64) -> Result<bool> {
        let source = self.window.source;
        let shift = stream.first().shift();
        let implied = shift.max(0) as u64;
        if implied <= boundary {
            // Either zeros have overwritten its first bytes, or a removal has made it seem to start sooner.
            let has_magic = has_magic_at(source, boundary)?;
            let has_shrunk = self.is_closed && implied < self.end || has_magic;
            // What a removal has left of it may begin with zeros, which are no padding.
            let may_have_zeros = has_shrunk && !has_magic && boundary > self.end;
            let own = if may_have_zeros { own_zeros_before(source, boundary, stream, self.options)? } else { 0 };
            let start = if has_shrunk { boundary.saturating_sub(own).min(stream.positions.start) } else { implied };
            self.keep_until(start);
            if shift != boundary as i64
                && boundary < stream.positions.start
                && opening_at(source, boundary as i64)? != Opening::Damaged
                && owner_of(source, boundary, stream, self.options)? == Owner::Another
            {
                self.has_remains = true;
                self.keep_until(stream.positions.start.min(boundary + COMPARED as u64));
            }
            return Ok(true);
        }
        let is_opened = opening_at(source, shift)? == Opening::WithParity;
        let opening = opening_at(source, boundary as i64)?;
        if !is_opened && opening != Opening::WithoutParity && byte_at(source, boundary)? == MAGIC[0] {
            // An insertion may have made it seem to start later.
            let is_own =
                implied - boundary <= reach && owner_of(source, boundary, stream, self.options)? == Owner::ThisStream;
            self.has_remains |= !is_own;
            self.keep_until(if is_own { boundary } else { implied });
            return Ok(true);
        }
        if may_be_stored {
            return Ok(false);
        }
        if self.add_stray(boundary, implied, is_opened, reach)? {
            return Ok(true);
        }
        // Mending in place does no harm even to a stream that is stored in another's block.
        let is_in_place = self.is_in_place(stream)?;
        if is_in_place {
            self.keep_until(implied);
        }
        Ok(is_in_place)
    }

    /// For each stream, the earliest position at which any stream that was found after it may start.
    fn later_starts(&self, streams: &[FoundStream]) -> Result<Vec<i64>> {
        let mut starts = vec![i64::MAX; streams.len()];
        for (number, stream) in streams.iter().enumerate().skip(1).rev() {
            starts[number - 1] = starts[number].min(earliest_start(self.window.source, stream)?);
        }
        Ok(starts)
    }

    /// Keeps the streams without parity that come next. Returns the position after them and any padding.
    fn next_boundary(&mut self) -> Result<u64> {
        loop {
            let boundary = if self.end == 0 { 0 } else { after_zeros(self.window, self.end)? };
            if boundary < self.followed || opening_at(self.window.source, boundary as i64)? != Opening::WithoutParity {
                return Ok(boundary);
            }
            let (end, is_whole) = follow_stream(self.window.source, boundary)?;
            self.followed = end;
            if !is_whole {
                return Ok(boundary);
            }
            self.keep_until(end);
            self.is_closed = true;
        }
    }

    /// Keeps the file's bytes up to `position`.
    fn keep_until(&mut self, position: u64) {
        if position > self.end {
            self.pieces.push(Piece::Kept(self.end..position));
            self.end = position;
        }
    }

    /// Whether `stream` has its original length, and ends soundly.
    fn is_in_place(&self, stream: &FoundStream) -> Result<bool> {
        let len = stream.last().group.stream_len();
        let footer = footer_before(self.window.source, len.saturating_add_signed(stream.last_shift))?;
        Ok(stream.first().shift() == stream.last_shift && footer.is_some_and(|footer| footer.stream_len == len))
    }

    /// Moves on to where `stream` ends in the file, which is no later than `limit`.
    fn close(&mut self, stream: &FoundStream, limit: u64) -> Result<()> {
        let last = stream.last();
        if !last.group.is_last() {
            // The rest of the stream has no parity left.
            self.has_remains = true;
            self.is_closed = false;
            self.end = last.group.end().saturating_add_signed(last.shift());
            return Ok(());
        }
        let len = last.group.stream_len();
        let expected = len.saturating_add_signed(stream.last_shift);
        let is_wanted = |landmark: &Landmark| !matches!(landmark, Landmark::RecordHeader);
        let range = stream.positions.end..limit.min(expected + last.reach());
        (self.end, self.is_closed) = match find_landmark(self.window, range, is_wanted)? {
            Some((position, Landmark::Footer(footer))) if footer.stream_len == len => {
                (position + FOOTER_LEN as u64, true)
            }
            // Another stream starts or ends here, and must not be swallowed by what this one has lost.
            Some((position, _)) => (expected.min(position), false),
            None => (expected.min(limit), false),
        };
        Ok(())
    }

    /// Deals with the bytes from `boundary` to `next`, where the next stream's packets say that it starts or where the
    /// file ends. `is_opened` is false if no sound start is there. Returns false, having added nothing, if the
    /// bytes may be the remains of another stream.
    fn add_stray(&mut self, boundary: u64, next: u64, is_opened: bool, reach: u64) -> Result<bool> {
        let source = self.window.source;
        if self.is_wary || self.has_remains || next - boundary > reach || byte_at(source, boundary)? == MAGIC[0] {
            self.has_remains = true;
            return Ok(false);
        }
        let is_traceless = find_landmark(self.window, boundary..next, |_| true)?.is_none();
        let stray_end = self.end_of_stray(boundary..next)?;
        let padding = (boundary - self.end) + (next - stray_end);
        let is_between_sound_ends = self.is_closed && is_opened;
        if is_traceless && !self.is_closed && stray_end > boundary && is_split_footer(source, self.end, stray_end)? {
            // Bytes were inserted into the last stream's footer, and pushed its end this far.
            self.end = stray_end;
            self.keep_until(next);
            return Ok(true);
        }
        if !is_traceless || !is_between_sound_ends && stray_end - boundary >= SHORTEST_STREAM {
            self.has_remains = true;
            return Ok(false);
        }
        if self.end > 0 && (padding >= LEAST_PADDING || !is_between_sound_ends) {
            self.pieces.push(Piece::Zeros(next - self.end));
        }
        self.stray_bytes += stray_end - boundary;
        self.end = next;
        Ok(true)
    }

    /// Where the zeros that `range` ends with begin.
    fn end_of_stray(&mut self, range: Range<u64>) -> Result<u64> {
        let mut end = range.start;
        loop {
            match after_zeros(self.window, end)? {
                position if position < range.end => end = position + 1,
                _ => return Ok(end),
            }
        }
    }
}
