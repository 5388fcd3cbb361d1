use super::*;
use crate::backend::Backend;
use crate::error::Result;
use crate::method::BlockDecoder;
use crate::tree::member::Entry;
use crate::tree::tar::tests::random_entry;
use fastrand::Rng;

fn write(rng: &mut Rng, count: usize) -> (Vec<Entry>, Vec<Vec<u8>>) {
    let (mut writer, mut entries, mut payloads) = (MemberIndexWriter::new(Backend::default()), Vec::new(), Vec::new());
    for _ in 0..count {
        let mut entry = random_entry(rng, entries.last().map_or(0, Entry::end));
        if entry.stored == 513 {
            (entry.sparse, entry.member.size) = (true, 1 << 40);
        }
        payloads.extend(writer.push(&entry).unwrap());
        entries.push(entry);
    }
    payloads.extend(writer.seal().unwrap());
    (entries, payloads)
}

fn read(payload: &[u8]) -> Result<Vec<Entry>> {
    let (mut record, mut entries) =
        (MemberRecord::parse(payload, &mut BlockDecoder::default(), Backend::default())?, Vec::new());
    while record.advance()? {
        entries.push(record.entry().clone());
    }
    Ok(entries)
}

#[test]
fn each_record_reads_back_on_its_own() {
    let (entries, payloads) = write(&mut Rng::with_seed(1), 9000);
    assert!(payloads.len() > 1);
    assert!(payloads.iter().flat_map(|payload| read(payload).unwrap()).eq(entries));
}

#[test]
fn any_cut_is_refused_and_any_change_is_safe() {
    let mut rng = Rng::with_seed(2);
    for count in [1, 2, 5] {
        let payload = write(&mut rng, count).1.remove(0);
        for at in 0..payload.len() {
            assert!(read(&payload[..at]).is_err(), "cut at {at}");
            for byte in [0, 0x7f, 0xff, rng.u8(..)] {
                let mut changed = payload.clone();
                changed[at] = byte;
                read(&changed).unwrap_or_default().iter().for_each(|entry| entry.member.check().unwrap());
            }
        }
    }
}
