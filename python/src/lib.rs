//! The module `arcz._native`. `arcz/_native.pyi` describes it, and the Python beside that is its only caller.

mod archive;
mod buffers;
mod callbacks;
mod detached;
mod errors;
mod fork;
mod members;
mod memory;
mod options;
mod pieces;
mod streams;
mod trees;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        archive::{Archive, Cursor},
        members::{MemberFile, MemberTable},
        memory::{compress, decompress},
        options::Options,
        pieces::{code_piece, place_piece, stream_end, stream_start, tar_headers},
        streams::{Decoder, Encoder},
        trees::{create_tree, extract_tree},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
