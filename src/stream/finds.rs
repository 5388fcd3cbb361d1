//! Searches a damaged archive for headers that verify.

use super::catalog::read_payload;
use super::source::Source;
use crate::bits::padded;
use crate::container::{
    Content, FOOTER_LEN, Footer, Kind, MAGIC, MARKER, MAX_HEADER_LEN, RecordHeader, STREAM_HEADER_LEN, parse_index,
    parse_stream_header,
};
use crate::error::{Error, ErrorKind, Result};

/// Real damage makes each byte be read again only a few times. Forged headers that all overlap could take for ever.
const MOST_REREADS: u64 = 16;
const FREE_REREADING: u64 = 256 << 20;

#[derive(Clone, Copy)]
pub(super) enum What {
    Start(Content),
    Record(RecordHeader),
}

#[derive(Clone, Copy)]
pub(super) struct Find {
    pub(super) what: What,
    pub(super) position: u64,
    pub(super) end: u64,
    /// Its distance from the start of its stream, modulo 2^32. A skippable record does not say, nor a lone index.
    pub(super) place: Option<u32>,
    /// How many original bytes its stream has before it, if it is a block or a sound index.
    pub(super) offset: Option<u64>,
    /// Whether it is known to take up all of its claimed length.
    pub(super) whole: bool,
    /// For an index with its footer: that the file ends after it, or goes on with another stream.
    pub(super) closes: bool,
}

impl Find {
    fn is_index(&self) -> bool {
        matches!(self.what, What::Record(header) if header.kind == Kind::INDEX)
    }

    /// Where it says its stream starts, modulo 2^32.
    pub(super) fn origin(&self) -> Option<u32> {
        self.place.map(|place| (self.position as u32).wrapping_sub(place))
    }

    /// Where its stream starts, if that is within 4 GiB and within the file.
    pub(super) fn start(&self) -> Option<u64> {
        self.position.checked_sub(self.place?.into())
    }
}

/// Every header that verifies, but for those within a record that is known to be whole.
pub(super) fn scan(source: &Source) -> Result<Vec<Find>> {
    let mut finds = Vec::new();
    let mut search = Search { source, window: Vec::new(), start: 0 };
    let (mut from, mut reread) = (0, 0);
    while let Some(mut find) = search.next(from)? {
        // If bytes were cut out of this record, the next one begins within its claimed length.
        find.whole = match find.what {
            What::Start(_) => true,
            What::Record(_) if find.end > source.len() => false,
            What::Record(header) => {
                let next = identify(source, find.end)?;
                reread += next.filter(Find::is_index).map_or(0, |index| index.end - index.position);
                let is_continued = next.is_some_and(|next| next.origin() == find.origin());
                is_continued || read_payload(source, find.position, &header).is_ok()
            }
        };
        // A footer that does not verify may have been cut short.
        let lacks_footer = find.is_index() && find.place.is_none();
        from = if find.whole && !lacks_footer { find.end } else { find.position + 1 };
        reread += find.end.min(source.len()).saturating_sub(from);
        if reread > source.len().saturating_mul(MOST_REREADS).saturating_add(FREE_REREADING) {
            return Err(Error::new(
                ErrorKind::Limit,
                "too many record headers overlap for the archive to be recovered",
            ));
        }
        finds.push(find);
    }
    Ok(finds)
}

struct Search<'a> {
    source: &'a Source,
    window: Vec<u8>,
    start: u64,
}

impl Search<'_> {
    const WINDOW: usize = 1 << 16;

    fn next(&mut self, mut from: u64) -> Result<Option<Find>> {
        if let Some(find) = identify(self.source, from)? {
            return Ok(Some(find));
        }
        while from < self.source.len() {
            if from >= self.start + self.window.len() as u64 {
                self.window.resize((self.source.len() - from).min(Self::WINDOW as u64) as usize, 0);
                self.start = from;
                // Sectors that cannot be read are damage like any other.
                if self.source.read_exact(from, &mut self.window).is_err() {
                    self.window.fill(0);
                }
            }
            let rest = &self.window[(from - self.start) as usize..];
            for at in memchr::memchr2_iter(MARKER[0], MAGIC[0], rest) {
                if rest.get(at + 1).is_none_or(|&second| second == MARKER[1] || second == MAGIC[1])
                    && let Some(find) = identify(self.source, from + at as u64)?
                {
                    return Ok(Some(find));
                }
            }
            from += rest.len() as u64;
        }
        Ok(None)
    }
}

fn identify(source: &Source, position: u64) -> Result<Option<Find>> {
    let mut bytes = [0; MAX_HEADER_LEN];
    let bytes = match source.read(position, &mut bytes) {
        Err(error) if error.kind() == ErrorKind::Read => return Ok(None),
        bytes => bytes?,
    };
    let found = |what, len, place, offset| Find {
        what,
        position,
        end: position + len,
        place,
        offset,
        whole: false,
        closes: false,
    };
    if bytes.starts_with(&MAGIC) {
        let content = parse_stream_header(&bytes[..bytes.len().min(STREAM_HEADER_LEN)]).ok();
        return Ok(content.map(|content| found(What::Start(content), STREAM_HEADER_LEN as u64, Some(0), None)));
    }
    let Ok(header) = RecordHeader::parse(bytes) else { return Ok(None) };
    let (place, offset) = header.block.map(|block| (block.place, block.offset)).unzip();
    let mut find = found(What::Record(header), header.record_len(), place, offset);
    if header.kind == Kind::INDEX {
        let payload = read_payload(source, position, &header).ok();
        find.offset = payload.and_then(|payload| parse_index(&payload).map(|e| Some(u64::from(e.ok()?.size))).sum());
        let footer = source.read(find.end, &mut [0; FOOTER_LEN]).and_then(|bytes| Footer::parse(&padded(bytes, 0)));
        find.end += FOOTER_LEN as u64;
        if let Ok(footer) = footer {
            find.place = Some(footer.stream_len.wrapping_sub(find.end - position) as u32);
            let next = skip_zeros(source, find.end)?;
            find.closes = next == source.len() || source.read(next, &mut [0; MAGIC.len()]).is_ok_and(|b| b == MAGIC);
        }
    }
    Ok(Some(find))
}

/// The first position from this one that holds no zero, or the end.
pub(super) fn skip_zeros(source: &Source, mut position: u64) -> Result<u64> {
    let mut window = [0; 4096];
    loop {
        let bytes = match source.read(position, &mut window) {
            Err(error) if error.kind() == ErrorKind::Read => return Ok(position),
            bytes => bytes?,
        };
        let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
        position += zeros as u64;
        if zeros < window.len() {
            return Ok(position);
        }
    }
}
