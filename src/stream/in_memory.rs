//! One-shot functions on slices. The workers use the caller's memory directly.

use super::block::Block;
use super::block_writer::BlockWriter;
use super::long::{SourceCache, Store, decode_own, fail_on_gap, no_such_source};
use super::options::{Options, Totals};
use super::parity::retry_in_memory;
use super::record_reader::{Event, RecordReader};
use super::record_writer::RecordWriter;
use crate::container::Content;
use crate::error::{Error, ErrorKind, Result};
use crate::pipeline::{Cost, Resources, Width, for_each_ordered};
use crate::platform::{advise_huge_pages, out_of_memory};
use std::io::Write;

/// Tuning: how many times deeper the queue is when finished blocks hold no memory.
const DEPTH_FACTOR: usize = 8;

/// Compresses `data` into a new archive.
pub fn compress(data: &[u8], options: &Options) -> Result<Vec<u8>> {
    let mut archive = Vec::new();
    compress_into(data, &mut archive, options)?;
    Ok(archive)
}

/// Compresses `data` into `output`.
pub fn compress_into(data: &[u8], output: impl Write, options: &Options) -> Result<Totals> {
    if options.is_long {
        return compress_with_copies(data, output, options);
    }
    let encoder = &options.record_encoder()?;
    let blocks = data.chunks(encoder.recipe.block_size);
    let width = width(options.resources, blocks.len(), encoder.cost(data.len().min(encoder.recipe.block_size)))?;
    let mut records = RecordWriter::new(output, options, Content::File);
    let jobs = blocks.map(|block| move || Ok((block, encoder.encode(block)?)));
    for_each_ordered(width, jobs, |(block, (header, coded))| {
        records.record(header, coded.as_ref().map_or(block, |c| c)).map(drop)
    })?;
    records.finish().map(|(_, totals)| totals)
}

/// The cache of sources owns its blocks, so here each is copied out of `data`.
fn compress_with_copies(data: &[u8], output: impl Write, options: &Options) -> Result<Totals> {
    let mut writer = BlockWriter::with_store(output, options, Content::File, || Ok(Store::memory()))?;
    for bytes in data.chunks(writer.block_size()) {
        let mut block = writer.buffer();
        block.reset(bytes.len())?;
        block.copy_from_slice(bytes);
        writer.push_with(block, |_| {})?;
    }
    writer.finish().map(|(_, totals)| totals)
}

/// Decompresses `archive` into a new vector.
///
/// A small archive can stand for a great many bytes. Where it is not trusted, set
/// [`memory_limit`](Options::memory_limit), which here bounds the result too.
pub fn decompress(archive: &[u8], options: &Options) -> Result<Vec<u8>> {
    let read = |archive: &[u8]| read_to_vec(archive, options);
    read(archive).or_else(|error| retry_in_memory(error, archive, options, read))
}

fn read_to_vec(archive: &[u8], options: &Options) -> Result<Vec<u8>> {
    let (blocks, size) = scan(archive)?;
    options.resources.admit(Cost { scratch: 0, buffers: size }).map_err(|_| {
        Error::new(ErrorKind::Limit, format!("the archive holds {size} bytes, more than the memory allowed"))
    })?;
    let mut data = bytemuck::try_zeroed_vec(size).map_err(|()| out_of_memory(size))?;
    advise_huge_pages(&data);
    decode(&blocks, &mut data, options)?;
    Ok(data)
}

/// Decompresses `archive` into the front of `output`, and returns how many bytes that took.
///
/// It fails if they do not fit. After any error, the contents of `output` mean nothing.
pub fn decompress_into(archive: &[u8], output: &mut [u8], options: &Options) -> Result<usize> {
    let mut read = |archive: &[u8]| read_to_slice(archive, output, options);
    read(archive).or_else(|error| retry_in_memory(error, archive, options, read))
}

fn read_to_slice(archive: &[u8], output: &mut [u8], options: &Options) -> Result<usize> {
    let (blocks, size) = scan(archive)?;
    if size > output.len() {
        return Err(Error::invalid(format!("the archive holds {size} bytes, and the buffer only {}", output.len())));
    }
    decode(&blocks, output, options).map(|()| size)
}

/// How many threads to use for this many blocks. A single block is not worth starting one.
fn width(resources: Resources, blocks: usize, cost: Cost) -> Result<Width> {
    if blocks > 1 { resources.width(cost) } else { resources.admit(cost).map(|()| Width::INLINE) }
}

/// A block and its payload.
type Coded<'a> = (Block, &'a [u8]);

/// The verified headers of all the blocks, with their payloads, and the number of original bytes.
pub(super) fn scan(archive: &[u8]) -> Result<(Vec<Coded<'_>>, usize)> {
    let mut records = RecordReader::new(archive);
    let mut blocks = Vec::new();
    while let Some(event) = records.next()? {
        if let Event::Block(block, payload) = event {
            blocks.push((block, payload));
        }
    }
    Ok((blocks, usize::try_from(records.totals().original).unwrap_or(usize::MAX)))
}

fn decode(blocks: &[Coded], mut output: &mut [u8], options: &Options) -> Result<()> {
    let scratch = blocks.iter().map(|(block, _)| block.cost().scratch).max().unwrap_or(0);
    let cost = Cost { scratch, buffers: 0 };
    let has_copies = blocks.iter().any(|(block, _)| block.fields.coding.has_copies());
    let sources = has_copies.then(|| SourceCache::new(options.resources, cost));
    let resources = sources.as_ref().map_or(options.resources, |&(_, rest)| rest);
    let sources = sources.as_ref().map(|(cache, _)| cache);
    let mut width = width(resources, blocks.len(), cost)?;
    // Finished blocks hold no memory here, so no worker need wait for a slow one.
    width.depth *= DEPTH_FACTOR;
    let decoder = &options.record_decoder();
    let jobs = blocks.iter().map(|(block, payload)| {
        let part;
        (part, output) = std::mem::take(&mut output).split_at_mut(block.fields.size as usize);
        move || {
            let Some(sources) = sources else {
                return decoder.decode_into(block, payload, part).map(|()| block.location);
            };
            let load = |offset| {
                let number = blocks.binary_search_by_key(&offset, |(block, _)| block.location.offset);
                let (block, payload) = &blocks[number.map_err(|_| no_such_source())?];
                decode_own(decoder, block, payload)
            };
            let own = sources.pass(block.location.offset, || decode_own(decoder, block, payload))?;
            fail_on_gap(&sources.assemble_into(block.location, &own, 0, part, load)?).map(|()| block.location)
        }
    });
    for_each_ordered(width, jobs, |location| {
        let original = location.offset + u64::from(location.size);
        let compressed = location.position + location.record_len;
        options.report(Totals { original, compressed, input_changed: false })
    })
}
