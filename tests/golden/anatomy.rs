//! Names the parts of the format that a sound archive uses, by walking its framing. It decodes no symbol.

use std::collections::BTreeSet;

const METHODS: [&str; 9] =
    ["stored", "constant", "static", "adaptive", "lz", "bwt", "unassigned", "table", "table-bwt"];
const MODES: [&str; 6] = ["raw", "constant", "adaptive", "table", "beside", "previous"];
const MODELS: [&str; 3] = ["stored", "fast", "mixed"];

/// Such as `method lz`, `lanes 64` and `record 128`.
pub fn features(archive: &[u8]) -> BTreeSet<String> {
    let mut walk = Walk { rest: archive, bit: 0, found: BTreeSet::new() };
    while !walk.rest.is_empty() {
        walk.stream();
        let padding = walk.rest.iter().take_while(|&&byte| byte == 0).count();
        walk.take(padding);
        walk.note_if(padding > 0, "padding");
        walk.note_if(!walk.rest.is_empty(), "joined");
    }
    walk.found
}

struct Walk<'a> {
    rest: &'a [u8],
    /// How far into `rest` a run of bits has come.
    bit: usize,
    found: BTreeSet<String>,
}

impl<'a> Walk<'a> {
    fn note(&mut self, feature: String) {
        self.found.insert(feature);
    }

    fn note_if(&mut self, present: bool, feature: &str) {
        self.found.extend(present.then(|| feature.into()));
    }

    fn take(&mut self, count: usize) -> &'a [u8] {
        self.rest.split_off(..count).unwrap()
    }

    fn number(&mut self, width: usize) -> usize {
        self.take(width).iter().rev().fold(0, |value, &byte| value << 8 | usize::from(byte))
    }

    fn varint(&mut self) -> usize {
        let byte = self.number(1);
        if byte < 128 { byte } else { byte - 128 + (self.varint() << 7) }
    }

    fn skip_sized(&mut self, fields: usize) {
        for _ in 0..fields {
            let len = self.varint();
            self.take(len);
        }
    }

    fn bits(&mut self, width: usize) -> usize {
        self.bit += width;
        (self.bit - width..self.bit)
            .rev()
            .fold(0, |value, at| value << 1 | usize::from(self.rest[at / 8] >> (at % 8) & 1))
    }

    fn golomb(&mut self, order: usize) -> usize {
        let width = (order..).find(|_| self.bits(1) == 1).unwrap();
        (1 << width) + self.bits(width) - (1 << order)
    }

    fn stream(&mut self) {
        let flags = self.take(10)[5];
        self.note(format!("flags {flags:#04x}"));
        let (mut blocks, mut member_records) = (0, 0);
        loop {
            let (kind, len, _check) = (self.take(3)[2], self.number(4), self.take(4));
            self.note(format!("record {kind}"));
            member_records += usize::from(kind == 128);
            if kind == 1 {
                blocks += 1;
                self.block(len);
                continue;
            }
            self.take(4 + len);
            if kind == 2 {
                break;
            }
        }
        self.take(19);
        self.note(format!("blocks {blocks}"));
        self.note(format!("member records {member_records}"));
    }

    fn block(&mut self, len: usize) {
        let (id, filter, size) = (self.number(1), self.number(1), self.number(4));
        let method = METHODS[id % 16];
        self.take(24);
        if id >= 16 {
            self.note(format!("copies and {method}"));
            let sources = self.take(len)[8];
            return self.note(format!("sources {sources}"));
        }
        self.note(format!("method {method}"));
        self.note(format!("filter {filter}"));
        self.note(format!("size {size}"));
        let end = self.rest.len() - len;
        match method {
            "static" => (0..size).step_by(1 << 17).enumerate().for_each(|(number, start)| {
                self.note(format!("segment {}", number + 1));
                self.bundle([(size - start).min(1 << 17)]);
            }),
            "adaptive" => {
                let parts = self.count_until(end, |walk| walk.skip_sized(1));
                self.note(format!("adaptive parts {parts}"));
            }
            "lz" => {
                let pieces = self.count_until(end, Self::piece);
                self.note(format!("pieces {pieces}"));
            }
            "bwt" => self.bwt(size, end),
            "table" | "table-bwt" => {
                self.text();
                let tables = self.count_until(end, Self::text_table);
                self.note(format!("text tables {tables}"));
            }
            _ => _ = self.take(len),
        }
        assert_eq!(self.rest.len(), end, "the walk lost its way in a {method} block");
    }

    fn byte_stream(&mut self, len: usize) {
        if len > 0 {
            let (method, _filter, factor) = (METHODS[self.number(1)], self.number(1), self.number(1));
            self.note(format!("stream {method}"));
            self.note_if(factor != 1, "factor");
            self.skip_sized(1);
        }
    }

    /// Returns its length.
    fn text(&mut self) -> usize {
        let len = self.varint();
        self.byte_stream(len);
        len
    }

    fn text_table(&mut self) {
        let (columns, rows) = (self.number(1) + 1, self.varint());
        let gaps = self.text();
        self.note_if(gaps > 0, "gaps");
        self.text();
        for _ in 0..columns {
            let kind = self.take(3)[1];
            self.note(format!("column {kind}"));
            let mut residuals = rows;
            match kind {
                0 => _ = self.varint(),
                1 => {
                    let count = self.number(1) + 1;
                    let forms = self.take(count);
                    self.note_if(forms.contains(&255), "literal form");
                    self.note_if(forms.iter().any(|form| (1..255).contains(form)), "optional digits");
                    self.byte_stream(if count > 1 { rows } else { 0 });
                    residuals = self.varint();
                }
                _ => _ = self.text(),
            }
            if kind != 2 {
                self.values(residuals);
            }
        }
    }

    fn values(&mut self, residuals: usize) {
        let guess = self.number(1);
        self.note(format!("guess {guess}"));
        self.take([0, 0, 1, 1, 1, 2, 2, 3][guess % 8]);
        let bins = self.number(1) + 1;
        for _ in 0..bins {
            let (_base, width) = (self.varint(), self.varint());
            self.note(format!("width {width}"));
        }
        self.byte_stream(if bins > 1 { residuals } else { 0 });
        self.skip_sized(1);
    }

    /// Repeats `step` until only `end` bytes are left.
    fn count_until(&mut self, end: usize, step: impl Fn(&mut Self)) -> usize {
        std::iter::from_fn(|| (self.rest.len() > end).then(|| step(self))).count()
    }

    /// The bytes of each stream that is raw.
    fn bundle<const N: usize>(&mut self, lengths: [usize; N]) -> [&'a [u8]; N] {
        let (mut raw, mut lanes) = ([&[][..]; N], None);
        for (raw, len) in raw.iter_mut().zip(lengths).filter(|&(_, len)| len > 0) {
            let opening = self.number(1);
            let mode = MODES[opening & 7];
            self.note(format!("mode {mode}"));
            match mode {
                "raw" => *raw = self.take(len),
                "constant" => _ = self.take(1),
                "adaptive" => self.skip_sized(1),
                _ => {
                    self.skip_sized(lanes.is_none().into());
                    let lanes = *lanes.get_or_insert(1 << (opening >> 4));
                    self.note(format!("{mode} in {lanes} lanes"));
                    self.note_if(opening & 8 != 0 && len < 2 * lanes, "spare riders");
                    self.tables(mode != "table");
                }
            }
        }
        raw
    }

    fn tables(&mut self, in_context: bool) {
        let tables = 1 + if in_context { (1..16).map(|_| self.bits(4)).max().unwrap() } else { 0 };
        self.note(format!("tables {tables}"));
        for _ in 0..tables {
            let (mut symbol, mut used, mut a, mut b) = (0, 0, 0usize, 0);
            while symbol < 256 {
                (a, b) = (b, self.golomb(((a + b) / 2).max(1).ilog2() as usize));
                self.note_if(b == 255, "level 255");
                used += usize::from(b > 0);
                symbol += 1 + if a + b == 0 { self.golomb(1) } else { 0 };
            }
            self.note(format!("symbols {used}"));
        }
        let len = std::mem::take(&mut self.bit).div_ceil(8);
        self.take(len);
    }

    fn piece(&mut self) {
        let [sequences, runs, matches, literals] = std::array::from_fn(|_| self.varint());
        self.note(format!("sequences {sequences}"));
        self.note(format!("literals {literals}"));
        let [offsets, _, runs, matches, _] = self.bundle([sequences, sequences, runs, matches, literals]);
        for symbol in offsets {
            self.note(if *symbol < 16 {
                format!("history {symbol}")
            } else {
                format!("offset bits {}", symbol / 8 - 2)
            });
        }
        for (what, bytes) in [("run", runs), ("match", matches)] {
            bytes
                .iter()
                .for_each(|&byte| self.note(format!("{what} bits {}", if byte < 232 { 0 } else { byte - 229 })));
        }
        self.skip_sized(2);
    }

    fn bwt(&mut self, size: usize, end: usize) {
        if self.varint() < size {
            self.note("repeats".into());
            self.take(1);
            self.skip_sized(3);
        }
        let parts = self.count_until(end, Self::bwt_part);
        self.note(format!("bwt parts {parts}"));
    }

    fn bwt_part(&mut self) {
        let (len, model) = (self.varint(), MODELS[self.number(1)]);
        self.note(format!("model {model}"));
        if model == "stored" {
            self.take(len);
            return;
        }
        let rows = len.div_ceil(len.div_ceil(32).next_power_of_two().max(1 << 16));
        self.note(format!("rows {rows}"));
        (0..rows).for_each(|_| _ = self.varint());
        let listed = if model == "fast" { self.number(1) } else { 0 };
        self.take(listed);
        self.skip_sized(3);
    }
}
