use super::text::{HEAD, Run, prefetch};
use std::hint::select_unpredictable as select;

pub(super) struct Table<'a> {
    slots: &'a mut [u32],
    shift: u32,
    factor: u64,
}
impl<'a> Table<'a> {
    #[inline(always)]
    pub(super) fn new(slots: &'a mut [u32], bytes: usize) -> Self {
        Self { shift: 56 - slots.len().ilog2(), slots, factor: 0x9E37_79B1_85EB_CA87u64 << (64 - 8 * bytes) }
    }
    #[inline(always)]
    fn hash(&self, word: u64) -> usize {
        (word.wrapping_mul(self.factor) >> self.shift) as usize
    }
    #[inline(always)]
    fn swap(&mut self, word: u64, at: usize) -> usize {
        let hash = self.hash(word);
        let entry = (at as u32) << 8 | hash as u32 & 255;
        let slot = unsafe { self.slots.get_unchecked_mut(hash >> 8) };
        entry.wrapping_sub(std::mem::replace(slot, entry)).rotate_right(8) as usize
    }
    #[inline(always)]
    fn warm(&self, word: u64) {
        prefetch(self.slots.as_ptr().wrapping_add(self.hash(word) >> 8))
    }
}
#[inline(always)]
fn usable(offset: usize, at: usize) -> bool {
    offset.wrapping_sub(1) < at - HEAD
}

#[inline(always)]
pub(super) fn single(run: &mut Run, table: &mut [u32], k: [usize; 6]) {
    unsafe {
        let mut table = Table::new(table, k[2]);
        let mut at = run.state.position;
        while at < run.limit {
            let first = table.swap(run.word(at), at);
            let second = table.swap(run.word(at + 1), at + 1);
            let rep = run.state.recent[0];
            let repeats = run.quad(at + 1) == run.quad(at + 1 - rep);
            let a = usable(first, at);
            let offset = select(repeats, rep, select(a, first, second));
            if usable(offset, at) {
                let start = at + usize::from(repeats | !a);
                let length = run.length(start, offset);
                if length >= 4 {
                    run.emit(start, offset, length);
                    let end = start + length;
                    if end < run.limit {
                        table.swap(run.word(at + 2), at + 2);
                        table.swap(run.word(end - 2), end - 2);
                    }
                    at = end;
                    continue;
                }
            }
            at += 2 + ((at - run.state.anchor) >> 7);
        }
        run.state.position = at;
    }
}

#[inline(always)]
pub(super) fn batched(run: &mut Run, table: &mut [u32], k: [usize; 6]) {
    unsafe {
        let mut table = Table::new(table, k[2]);
        let mut at = run.state.position;
        while at < run.limit {
            let o0 = table.swap(run.word(at), at);
            let o1 = table.swap(run.word(at + 1), at + 1);
            let o2 = table.swap(run.word(at + 2), at + 2);
            let o3 = table.swap(run.word(at + 3), at + 3);
            let rep = run.state.recent[0];
            let x = run.word(at + 1) ^ run.word(at + 1 - rep);
            let (mut offset, mut start) = (o3, at + 3);
            (offset, start) = select(usable(o2, at), (o2, at + 2), (offset, start));
            (offset, start) = select((x >> 16) as u32 == 0, (rep, at + 3), (offset, start));
            (offset, start) = select(usable(o1, at), (o1, at + 1), (offset, start));
            (offset, start) = select(usable(o0, at), (o0, at), (offset, start));
            (offset, start) = select(x as u32 == 0, (rep, at + 1), (offset, start));
            if usable(offset, at) {
                let length = run.length(start, offset);
                if length >= 4 {
                    run.emit(start, offset, length);
                    let end = start + length;
                    if end < run.limit {
                        table.swap(run.word(end - 1), end - 1);
                    }
                    at = end;
                    continue;
                }
            }
            at += 4 + ((at - run.state.anchor) >> 6);
        }
        run.state.position = at;
    }
}

#[inline(always)]
pub(super) fn double(run: &mut Run, table: &mut [u32], k: [usize; 6]) {
    unsafe {
        let (long, short) = table.split_at_mut(table.len() / 2);
        let n = short.len() >> k[5];
        let (mut long, mut short) = (Table::new(long, k[3]), Table::new(&mut short[..n], k[2]));
        let mut at = run.state.position;
        while at < run.limit {
            let (w0, w1) = (run.word(at), run.word(at + 1));
            let (l0, s0) = (long.swap(w0, at), short.swap(w0, at));
            let (l1, s1) = (long.swap(w1, at + 1), short.swap(w1, at + 1));
            let rep = run.state.recent[0];
            let (mut offset, mut start) = (s1, at + 1);
            (offset, start) = select(usable(s0, at), (s0, at), (offset, start));
            (offset, start) = select(usable(l1, at), (l1, at + 1), (offset, start));
            (offset, start) = select(usable(l0, at), (l0, at), (offset, start));
            (offset, start) = select(w1 as u32 == run.quad(at + 1 - rep), (rep, at + 1), (offset, start));
            if usable(offset, at) {
                let length = run.length(start, offset);
                if length >= 4 {
                    run.emit(start, offset, length);
                    let end = start + length;
                    if end < run.limit {
                        let w = run.word(at + 2);
                        long.swap(w, at + 2);
                        short.swap(w, at + 2);
                        long.swap(run.word(end - 2), end - 2);
                        short.swap(run.word(end - 1), end - 1);
                    }
                    at = end;
                    continue;
                }
            }
            at += 2 + ((at - run.state.anchor) >> 7);
        }
        run.state.position = at;
    }
}
