//! `-m table`: lines of text, coded column by column. `formats/table.md` defines the payload.
//!
//! Neither LZ nor sorting sees that a column counts upward or follows from another. Here a row is cut into cells, and
//! each column becomes numbers or text. The numbers are predicted, and what is left of them goes through the lanes.
//!
//! A cell includes the separator that ends it, so a row is just its cells joined. The decoder knows nothing of
//! separators, quotes or lines, and however the encoder cuts, the bytes come back.

mod decode;
mod encode;
mod format;
mod predictor;

pub(super) use decode::{TableDecoder, decoder_memory};
pub(super) use encode::{TableEncoder, encoder_memory, find_sample};
