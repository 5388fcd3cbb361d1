//! Seeded test data of several kinds.

use fastrand::Rng;

pub fn random(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Lines of made-up words, the common ones far more common, as in prose.
pub fn text(len: usize, seed: u64) -> Vec<u8> {
    const LETTERS: &[u8] = b"etaoinshrdlucmfwypvbgkqjxz";
    let mut rng = Rng::with_seed(seed);
    let mut skewed = |limit: usize| {
        let reach = rng.usize(1..=limit);
        let reach = rng.usize(1..=reach);
        rng.usize(..reach)
    };
    let words: Vec<Vec<u8>> = (0..3000).map(|_| (0..2 + skewed(20)).map(|_| LETTERS[skewed(26)]).collect()).collect();
    let mut bytes = Vec::with_capacity(len + 32);
    while bytes.len() < len {
        bytes.extend(&words[skewed(words.len())]);
        bytes.push(if skewed(12) == 3 { b'\n' } else { b' ' });
    }
    bytes.truncate(len);
    bytes
}

/// Little-endian 32-bit readings that drift.
pub fn numbers(len: usize, seed: u64) -> Vec<u8> {
    let (mut rng, mut value) = (Rng::with_seed(seed), 1u32 << 20);
    let readings = std::iter::repeat_with(|| {
        value = value.wrapping_add(rng.u32(..300));
        value.to_le_bytes()
    });
    readings.flatten().take(len).collect()
}

/// Independent floats of 2, 4 or 8 bytes, in a bell curve about zero, as a model's weights are.
pub fn floats(len: usize, width: usize, seed: u64) -> Vec<u8> {
    let (mut rng, mut bytes) = (Rng::with_seed(seed), Vec::new());
    while bytes.len() < len {
        let value = (0..4).map(|_| rng.f64() - 0.5).sum::<f64>() / 3.0;
        let single = (value as f32).to_bits();
        match width {
            2 => {
                let magnitude = (single >> 13 & 0x3ffff).saturating_sub((127 - 15) << 10);
                bytes.extend(((single >> 31 << 15 | magnitude) as u16).to_le_bytes());
            }
            4 => bytes.extend(single.to_le_bytes()),
            _ => bytes.extend(value.to_le_bytes()),
        }
    }
    bytes.truncate(len);
    bytes
}

/// The fields of `count` orders, after a row of names. The columns count up, recur, and follow from one another.
pub fn orders(count: usize, seed: u64) -> Vec<Vec<String>> {
    const CITIES: [&str; 6] = ["Oslo", "Lima", "Accra", "Hanoi", "Quito", "Perth"];
    let mut rng = Rng::with_seed(seed);
    let mut rows =
        vec![["id", "time", "shop", "city", "count", "price", "net", "due", "code"].map(String::from).to_vec()];
    let mut seconds = 0;
    for id in 0..count {
        seconds += rng.usize(..40);
        let time = format!(
            "2024-05-{:02} {:02}:{:02}:{:02}",
            1 + seconds / 86_400,
            seconds / 3600 % 24,
            seconds / 60 % 60,
            seconds % 60
        );
        let (shop, net) = (rng.usize(..60), rng.i32(-200..9000));
        let price = (f64::from(rng.u32(..50_000)) / 100.0).to_string();
        let code = format!("{}-{}:{}", rng.uppercase(), rng.u32(..900), 5000 + 3 * id);
        let [id, count, due] = [70_000 + id as i32, rng.i32(1..9), net + 25].map(|number| number.to_string());
        rows.push(vec![
            id,
            time,
            format!("s{shop}"),
            CITIES[shop % 6].into(),
            count,
            price,
            net.to_string(),
            due,
            code,
        ]);
    }
    rows
}

/// Those orders as plain CSV.
pub fn table(len: usize, seed: u64) -> Vec<u8> {
    orders(len / 50, seed).iter().flat_map(|row| (row.join(",") + "\n").into_bytes()).cycle().take(len).collect()
}

/// FASTQ records of random bases, whose qualities drift.
pub fn reads(len: usize, seed: u64) -> Vec<u8> {
    let (mut rng, mut bytes) = (Rng::with_seed(seed), Vec::new());
    for number in 1.. {
        if bytes.len() >= len {
            break;
        }
        let mut quality = b'I';
        bytes.extend(format!("@RUN7.{number} M12:1:{}:{} length=60\n", number / 90, rng.u32(..2000)).bytes());
        bytes.extend((0..60).map(|_| b"ACGT"[rng.usize(..4)]).chain(*b"\n+\n"));
        for _ in 0..60 {
            quality = (quality + rng.u8(..4) - 2).clamp(b'!', b'I');
            bytes.push(quality);
        }
        bytes.push(b'\n');
    }
    bytes.truncate(len);
    bytes
}

pub fn periodic(len: usize, period: usize) -> Vec<u8> {
    random(period, period as u64).into_iter().cycle().take(len).collect()
}

/// Stretches of every kind, with copies of earlier stretches among them.
pub fn mixed(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let prose = text(len.min(100_000), seed);
    let mut bytes = Vec::new();
    while bytes.len() < len {
        let longest = 1 << rng.u32(1..15);
        let stretch = rng.usize(1..=longest);
        match rng.u32(..6) {
            0 => bytes.extend(random(stretch, rng.u64(..))),
            1 => bytes.extend(numbers(stretch, rng.u64(..))),
            2 => bytes.extend(periodic(stretch, rng.usize(1..70))),
            3 => bytes.extend(prose[rng.usize(..prose.len())..].iter().take(stretch)),
            4 => bytes.resize(bytes.len() + stretch, 0),
            _ => {
                let from = rng.usize(..=bytes.len());
                bytes.extend_from_within(from..bytes.len().min(from + stretch));
            }
        }
    }
    bytes.truncate(len);
    bytes
}

/// One sample of each kind, with its name.
pub fn all(len: usize) -> Vec<(&'static str, Vec<u8>)> {
    let seed = len as u64;
    let mut rng = Rng::with_seed(seed);
    let sparse = (0..len).map(|_| if rng.u32(..500) == 0 { rng.u8(..) } else { 0 }).collect();
    vec![
        ("text", text(len, seed)),
        ("random", random(len, seed)),
        ("zeros", vec![0; len]),
        ("sparse", sparse),
        ("numbers", numbers(len, seed)),
        ("periodic", periodic(len, 7)),
        ("mixed", mixed(len, seed)),
        ("table", table(len, seed)),
    ]
}
