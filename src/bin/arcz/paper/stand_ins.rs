//! Made-up text and C, in place of the 1987 paper's files, which were never published. They are the same on every run.

/// A list of rules. Each has a name and its choices, split by `|`. In a choice, `{name}` stands for another rule.
type Grammar = &'static [(&'static str, &'static str)];

#[rustfmt::skip]
const ENGLISH: Grammar = &[
    ("top", "{sentence} |{sentence}\n|{sentence} {sentence}\n\n"),
    ("sentence", "{Subject} {did}.|{Subject} {did}, and {thing} {did}.|{When}, {thing} {did}.|\
        {Subject} {said} that {thing} would {do} {thing}.|\"Did {name} {do} {thing}?\" {said} {name}.|\
        {When}, it was {quality} to {do} {thing}; but {name} {did}.|{Subject} {did} (in 19{digit}{digit})."),
    ("Subject", "The {noun}|{name}|A {quality} {noun}|She|He|They|Every {noun} {where}|Nobody|Our {noun}|We"),
    ("When", "In the morning|After {thing} had gone|For {number} years|Before long|Just then|Until {name} came|\
        Once more|Later that week|Meanwhile|By Friday|During the winter|Very soon"),
    ("did", "{verb} {thing}|{verb} {thing} {where}|was {quality}|had {verb} {thing}|{how} {verb} {thing}|\
        waited {where}|seemed {quality} and {quality}"),
    ("thing", "the {noun}|the {quality} {noun}|a {noun}|the {noun} of {thing}|{name}|his {noun}|her {quality} {noun}|\
        {number} {noun}s|that {noun}"),
    ("where", "in {thing}|on {thing}|at {thing}|with {thing}|by {thing}|from {thing}|near {thing}|beyond {thing}"),
    ("noun", "house|road|letter|river|friend|table|window|question|morning|garden|teacher|market|village|doctor|\
        number|station|horse|picture|journey|machine|report|field|neighbour|bridge|kitchen|school|book|farmer|voice|\
        problem|valley|harbour|government|week|ship|hill|lamp|stranger|prize|method|crowd|wall|judge|season|boy|girl"),
    ("verb", "found|watched|followed|opened|remembered|left|carried|wanted|heard|described|crossed|helped|built|\
        examined|moved|asked|reached|visited|kept|changed|noticed|brought|explained|lost|painted|joined|fixed"),
    ("do", "see|find|make|take|keep|leave|know|bring|believe|answer|buy|forget|show|meet|use|follow|give up"),
    ("said", "said|thought|replied|wrote|whispered|supposed|asked|added"),
    ("quality", "little|good|long|great|small|young|quiet|dark|strange|new|heavy|bright|common|wide|cold|public|\
        careful|happy|difficult|simple|narrow|famous|lazy|brown|well-known"),
    ("how", "never|slowly|always|quickly|hardly|often|finally|gladly"),
    ("name", "Mary|John|Mr. Baker|Alice|Thomas|Mrs. Clark|Henry|Kate|George|Dr. Lewis|Peter|Ruth"),
    ("number", "two|three|many|several|five|twenty|some|six"),
    ("digit", "1|2|3|4|5|6|7|8|9|0"),
];

#[rustfmt::skip]
const C: Grammar = &[
    ("top", "/* {comment} */\n{type} {call}({type} {var}, {type} *{var})\n{\n    {type} {var} = {number};\n\n\
        {block}{block}    return {value};\n}\n\n|\
        static void {call}(struct {noun} *{var})\n{\n{block}{block}}\n\n|#define {MACRO} {number}\n\n|\
        struct {noun} {\n    {type} {noun};\n    {type} {var}[{MACRO}];\n};\n\n|#include <{noun}.h>\n"),
    ("block", "    {step};\n|    if ({test})\n        {step};\n|{block}{block}|    {step}; /* {comment} */\n|\
        \x20   for ({var} = 0; {test}; {var}++) {\n        {step};\n        {step};\n    }\n|\
        \x20   while ({test} && {test})\n        {step};\n"),
    ("step", "{slot} = {value}|{call}({value}, {value})|{slot} += {value}|{slot} = {call}({value})|\
        fprintf(stderr, \"{verb}: bad {noun} %d\\n\", {var})|{slot}--"),
    ("test", "{var} < {value}|{slot} == {value}|!{call}({var})|{slot} != NULL|{value} >= {MACRO}"),
    ("value", "{slot}|{number}|{slot} + {value}|{MACRO}|({slot} >> {number})|sizeof({type})|{slot} & 0xff|'\\0'"),
    ("slot", "{var}|{var}->{noun}|{var}[{var}]|*{var}|{var}.{noun}"),
    ("var", "i|p|n|{noun}|len|j|buf|c|tmp|next|{noun}_ptr|argv|k"),
    ("call", "{verb}_{noun}|{verb}|{verb}_{noun}s"),
    ("comment", "{verb} the {noun}|{verb} each {noun} of the {noun}|Returns -1 if there is no {noun}|Must {verb} first"),
    ("verb", "get|read|put|write|find|free|init|copy|check|open|close|parse|flush|update|lookup"),
    ("noun", "name|line|size|node|file|count|table|entry|flag|word|state|token|index|value|block|key|queue|mode"),
    ("type", "int|char|long|unsigned|short|double|FILE"),
    ("MACRO", "MAX_LINE|BUFSIZ|EOF|TABLE_SIZE|O_RDONLY|NWORDS|HASH_MASK|DEBUG"),
    ("number", "0|1|2|8|16|4|10|255|1024|3|79|6"),
];

pub fn text(length: usize) -> Vec<u8> {
    generate(ENGLISH, length)
}

pub fn c_program(length: usize) -> Vec<u8> {
    generate(C, length)
}

fn generate(grammar: Grammar, length: usize) -> Vec<u8> {
    let mut writer = TextGenerator { grammar, state: 1987, text: String::new() };
    while writer.text.len() < length {
        writer.write("{top}");
    }
    writer.text.truncate(length);
    writer.text.into_bytes()
}

struct TextGenerator {
    grammar: Grammar,
    /// The state of a linear congruential generator.
    state: u64,
    text: String,
}

impl TextGenerator {
    /// Adds `pattern` to the text, with each rule that it names expanded. Any other brace is plain text.
    fn write(&mut self, mut pattern: &str) {
        while let Some((before, after)) = pattern.split_once('{') {
            self.text += before;
            let rule =
                |&(name, choices): &(&str, &'static str)| Some((choices, after.strip_prefix(name)?.strip_prefix('}')?));
            if let Some((choices, rest)) = self.grammar.iter().find_map(rule) {
                // Taking the lesser of two draws makes the first choices the common ones, as in real text.
                let choices: Vec<&str> = choices.split('|').collect();
                let choice = self.below(choices.len()).min(self.below(choices.len()));
                self.write(choices[choice]);
                pattern = rest;
            } else {
                self.text.push('{');
                pattern = after;
            }
        }
        self.text += pattern;
    }

    /// Draws a number below `limit`.
    fn below(&mut self, limit: usize) -> usize {
        self.state = self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.state >> 33) as usize % limit
    }
}
