//! Codes a black-and-white image, predicting each pixel from ten neighbours, after Langdon and Rissanen.
//!
//!     cargo run --release --example image [FILE.pbm]
//!
//! A Huffman code could not do this: it spends at least a bit on each pixel, however certain that pixel is.

use arcz::coding::{AdaptiveModel, Decoder, Encoder};
use std::error::Error;

/// The neighbours, as steps right and down. All come before the pixel, so the decoder has them too.
#[rustfmt::skip]
const TEMPLATE: [(isize, isize); 10] = [
              (-1, -2), (0, -2), (1, -2),
    (-2, -1), (-1, -1), (0, -1), (1, -1), (2, -1),
    (-2,  0), (-1,  0),
];

#[derive(Debug, PartialEq)]
struct Image {
    width: usize,
    /// Row by row; `true` is black.
    pixels: Vec<bool>,
}

impl Image {
    /// The neighbours of the pixel at `index`, as a 10-bit number. Beyond the edges all is white.
    fn context(&self, index: usize) -> usize {
        let (x, y) = (index % self.width, index / self.width);
        TEMPLATE.iter().fold(0, |context, &(right, down)| {
            let black = match (x.checked_add_signed(right), y.checked_add_signed(down)) {
                (Some(x), Some(y)) if x < self.width => self.pixels[y * self.width + x],
                _ => false,
            };
            2 * context + usize::from(black)
        })
    }
}

/// One model of two symbols for each context.
fn models() -> arcz::Result<Vec<AdaptiveModel>> {
    Ok(vec![AdaptiveModel::new(2, 4, 1 << 16)?; 1 << TEMPLATE.len()])
}

fn encode(image: &Image) -> arcz::Result<Vec<u8>> {
    let (mut encoder, mut models) = (Encoder::new(), models()?);
    for (index, &black) in image.pixels.iter().enumerate() {
        encoder.encode(&mut models[image.context(index)], black.into())?;
    }
    Ok(encoder.finish())
}

fn decode(bytes: &[u8], width: usize, pixels: usize) -> arcz::Result<Image> {
    let (mut decoder, mut models) = (Decoder::new(bytes), models()?);
    let mut image = Image { width, pixels: Vec::new() };
    for index in 0..pixels {
        let black = decoder.decode(&mut models[image.context(index)])? == 1;
        image.pixels.push(black);
    }
    decoder.finish()?;
    Ok(image)
}

/// Rings, crossed by a bar. About half the pixels are black, so only their neighbours give them away.
fn rings() -> Image {
    let black = |x: usize, y: usize| {
        let radius = (x.abs_diff(250).pow(2) + y.abs_diff(180).pow(2)).isqrt();
        (radius / 24).is_multiple_of(2) != (x.abs_diff(y + 60) < 20)
    };
    Image { width: 512, pixels: (0..512 * 384).map(|index| black(index % 512, index / 512)).collect() }
}

/// Reads a binary portable bitmap: `P4`, the width and the height, then rows of bits padded to whole bytes.
fn parse_pbm(file: &[u8]) -> Option<Image> {
    let mut rest = file.strip_prefix(b"P4")?;
    let mut number = || {
        rest = rest.trim_ascii_start();
        while rest.starts_with(b"#") {
            rest = rest[rest.iter().position(|&byte| byte == b'\n')?..].trim_ascii_start();
        }
        let digits;
        (digits, rest) = rest.split_at(rest.iter().position(u8::is_ascii_whitespace)?);
        str::from_utf8(digits).ok()?.parse::<usize>().ok().filter(|&number| number > 0)
    };
    let (width, height) = (number()?, number()?);
    let rows = rest[1..].get(..width.div_ceil(8).checked_mul(height)?)?.chunks(width.div_ceil(8));
    let pixels = rows.flat_map(|row| (0..width).map(|x| row[x / 8] & (0x80 >> (x % 8)) != 0)).collect();
    Some(Image { width, pixels })
}

fn main() -> Result<(), Box<dyn Error>> {
    let image = match std::env::args_os().nth(1) {
        Some(path) => parse_pbm(&std::fs::read(path)?).ok_or("not a binary PBM (P4) image")?,
        None => rings(),
    };
    let (bytes, pixels) = (encode(&image)?, image.pixels.len());
    assert!(decode(&bytes, image.width, pixels)? == image);
    println!("{pixels} pixels in {} bytes: {:.3} bits a pixel", bytes.len(), 8.0 * bytes.len() as f64 / pixels as f64);
    Ok(())
}

#[test]
fn a_drawing_comes_back_from_a_tenth_of_a_bit_a_pixel() {
    let image = rings();
    let bytes = encode(&image).unwrap();
    assert!(8 * bytes.len() < image.pixels.len() / 10, "{} bytes", bytes.len());
    assert!(decode(&bytes, image.width, image.pixels.len()).unwrap() == image);
}

#[test]
fn bitmaps_are_read_and_bad_ones_refused() {
    let image = parse_pbm(b"P4\n# a comment\n3 2\n\xa0\x40").unwrap();
    assert_eq!(image, Image { width: 3, pixels: vec![true, false, true, false, true, false] });
    assert_eq!(decode(&encode(&image).unwrap(), 3, 6).unwrap(), image);
    for bad in [&b"P1 1 1 1"[..], b"P4 3 2\n\xa0", b"P4 0 1\n", b"P4 3"] {
        assert_eq!(parse_pbm(bad), None);
    }
}
