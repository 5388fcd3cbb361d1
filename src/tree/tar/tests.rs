use super::*;
use crate::error::{ErrorKind, Result};
use crate::platform::Xattr;
use crate::tree::format::{Dialect, SECTOR, pad};
use crate::tree::member::{Entry, Headers, Member, MemberKind};
use fastrand::Rng;

/// A member with every field near one of its edges.
pub(in crate::tree) fn random_entry(rng: &mut Rng, start: u64) -> Entry {
    let kind = MemberKind::from_flag(rng.u8(b'0'..=b'6')).unwrap();
    let mut text = |lens: &[usize]| -> Vec<u8> {
        let len = lens[rng.usize(..lens.len())];
        (0..len)
            .map(|at| if at + 1 < len && rng.u8(..30) == 0 { b'/' } else { b"a=\n \xff%"[rng.usize(..6)] })
            .collect()
    };
    let (path, target) = (text(&[1, 99, 100, 101, 155, 156, 255, 256, 257, 990]), text(&[1, 100, 101]));
    let (user, group) = (text(&[0, 31, 32]), text(&[0, 4, 256]));
    let mut id = || [0, 0o7777777, 0o10000000, u32::MAX][rng.usize(..4)];
    let (uid, gid, device) = (id(), id(), (id(), id()));
    let seconds = [i64::MIN, -2, -1, 0, (1 << 33) - 1, 1 << 33, i64::MAX][rng.usize(..7)];
    let size = if kind == MemberKind::File { [0, 1, 511, 512, 513][rng.usize(..5)] } else { 0 };
    let member = Member {
        path,
        kind,
        size,
        mode: rng.u32(..0o10000),
        uid,
        gid,
        user,
        group,
        modified: (seconds, [0, 1, 999_999_999][rng.usize(..3)]),
        target: if kind.is_link() { target } else { Vec::new() },
        device: if kind.is_device() { device } else { (0, 0) },
    };
    Entry { member, start, data_start: start + 4096, stored: size, sparse: false }
}

/// A tar stream, and each member's head and contents.
fn random_stream(rng: &mut Rng, count: usize) -> (Vec<u8>, Vec<(Headers, Vec<u8>)>) {
    let (mut stream, mut members, mut headers) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..count {
        let mut entry = random_entry(rng, stream.len() as u64);
        let mut contents: Vec<u8> = (0..entry.stored).map(|_| rng.u8(1..)).collect();
        let mut stored = contents.clone();
        if contents.len() > 500 && rng.bool() {
            contents[3..100].fill(0);
            contents[400..].fill(0);
            stored = [&sparse_map(&[0..3, 100..400], entry.stored), &contents[..3], &contents[100..400]].concat();
            (entry.sparse, entry.stored) = (true, stored.len() as u64);
        }
        let xattr = |len| Xattr { name: b"user.a=%3D".to_vec(), value: vec![b'\n'; len] };
        let xattrs: Vec<_> = rng.bool().then(|| xattr(rng.usize(..120))).into_iter().collect();
        put_headers(&mut headers, &entry, &xattrs).unwrap();
        stream.extend(&headers);
        entry.data_start = stream.len() as u64;
        stream.extend(stored);
        pad(&mut stream);
        members.push((Headers { entry, xattrs, dialect: Dialect::Own }, contents));
    }
    (stream, members)
}

fn parse(stream: &[u8], piece: usize) -> Result<Vec<(Headers, Vec<u8>)>> {
    let (mut parser, mut members) = (TarParser::at(Dialect::Own, 0), Vec::<(Headers, Vec<u8>)>::new());
    for (number, input) in stream.chunks(piece).enumerate() {
        while let Some(event) = parser.next(input, (number * piece) as u64)? {
            match event {
                TarEvent::Begin(head) => members.push((head, Vec::new())),
                TarEvent::Data { file_offset: at, len } => {
                    let ((head, contents), end) = (members.last_mut().unwrap(), parser.offset() as usize);
                    assert!(contents.len() as u64 <= at && at + len as u64 <= head.entry.member.size);
                    contents.resize(at.min(1 << 12) as usize, 0);
                    contents.extend(&stream[end - len..end]);
                }
                TarEvent::End => {
                    let (head, contents) = members.last_mut().unwrap();
                    contents.resize(head.entry.member.size.min(1 << 12) as usize, 0);
                }
            }
        }
    }
    Ok(members)
}

#[test]
fn members_round_trip_in_pieces_of_any_size() {
    let (stream, members) = random_stream(&mut Rng::with_seed(1), 600);
    for piece in [1, 511, 512, 513, 5000, stream.len()] {
        assert!(parse(&stream, piece).unwrap() == members, "pieces of {piece}");
    }
}

#[test]
fn a_size_past_the_octal_field_round_trips() {
    let member = Member { path: b"big".to_vec(), size: 1 << 33, ..Member::BLANK };
    let (entry, mut headers) = (Entry { member, data_start: 1536, stored: 1 << 33, ..Entry::default() }, Vec::new());
    put_headers(&mut headers, &entry, &[]).unwrap();
    assert_eq!(parse(&headers, 512).unwrap()[0].0.entry, entry);
}

#[test]
fn altered_streams_parse_or_fail_cleanly() {
    let (mut rng, mut refused) = (Rng::with_seed(2), 0);
    for _ in 0..3000 {
        let (mut stream, _) = random_stream(&mut rng, 2);
        let sector = rng.usize(..stream.len() / SECTOR) * SECTOR;
        let (was_header, reach) = (header::fields(&stream[sector..][..SECTOR]).is_ok(), [24, 160, 512][rng.usize(..3)]);
        for _ in 0..rng.usize(1..4) {
            stream[sector + rng.usize(..reach)] = b"0179x\n =-\0"[rng.usize(..10)];
        }
        if was_header {
            stream[sector + 148..][..8].fill(b' ');
            let sum: u32 = stream[sector..][..SECTOR].iter().map(|&byte| u32::from(byte)).sum();
            stream[sector + 148..][..8].copy_from_slice(format!("{sum:07o}\0").as_bytes());
        }
        if let Err(error) = parse(&stream, 700) {
            assert!(matches!(error.kind(), ErrorKind::Corrupt | ErrorKind::Limit | ErrorKind::Unsupported));
            refused += 1;
        }
    }
    assert!(refused > 300, "{refused}");
}
