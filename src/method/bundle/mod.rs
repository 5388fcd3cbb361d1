//! A bundle: several byte streams, each coded in the mode that suits it. Those coded in lanes share one lane coder.

mod decode;
mod encode;
mod format;
mod plan;
mod stripes;

pub(crate) use decode::BundleDecoder;
pub(crate) use encode::BundleEncoder;
pub(crate) use plan::{ByteStream, Thresholds};
