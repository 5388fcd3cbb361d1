//! The headings and the prose of `--help`.

pub const MODES: &str = "Modes";
pub const OUTPUT: &str = "Output";
pub const COMPRESSION: &str = "Compression";
pub const PARTS: &str = "Parts of an archive";
pub const TREES: &str = "Trees";
pub const ARCHIVING: &str = "Archiving a tree";
pub const EXTRACTING: &str = "Extracting a tree";
pub const RESOURCES: &str = "Resources";
pub const HELP: &str = "Help";

/// The text of `-h`. With the next prompt, it fits a screen of 24 lines and 80 columns.
pub const SHORT_HELP: &str = "\
Usage: arcz [OPTIONS] [PATH]...
Compresses FILE to FILE.arcz, DIR to DIR.arcz, or standard input to output.

  -d, --decompress        restore a file or a tree
  -x ARCHIVE [MEMBER]...  extract a tree or a compressed tar
  -l, --list              list sizes and members
  -t, --test              verify every byte
      --diff              compare an archive with what is on the disk

  -0 ... -9               from the fastest to the smallest; the default is -3
      --long              store each repeat once, however far away it lies
      --parity            add 5% of parity, with which --repair mends damage
  -c, --stdout            write to standard output
  -o, --output FILE       write to FILE; several paths make one tree archive
  -C, --directory DIR     extract into DIR, or archive from within it
  -f, --force             replace existing files
      --rm                remove each source once its output is safe
      --exclude GLOB      leave out the members that match
  -T, --threads N         use at most N threads; the default is all cores
  -q, --quiet             show no warnings and no progress bar
  -v, --verbose           report on each file; -vv names each member too

'arcz --help' has every flag, and examples.
";

/// The man page splits each line at its first two spaces, into a command and what it does.
pub const EXAMPLES: &str = "\
Examples:
  arcz FILE                         make FILE.arcz, and keep FILE
  arcz -d FILE.arcz                 restore FILE
  arcz -9 DIR                       make DIR.arcz, as small as can be
  arcz -d DIR.arcz -C /tmp          unpack it into /tmp
  arcz -x src.tar.arcz src/main.c   take one member of a tree or a compressed tar
  arcz --diff DIR.arcz              check an archive against the disk
  arcz --long --parity backups      store repeats once, and add 5% of parity
  arcz --repair backups.arcz        mend it after damage
  arcz -d --only '*.md' DIR.arcz    unpack some members, without decoding the rest
  arcz -d --range 1G:4K FILE.arcz   print 4 KiB from the middle
  pg_dump db | arcz > db.sql.arcz   compress a pipe
  tar -I arcz -cf src.tar.arcz src  compress for tar";

pub const EPILOGUE: &str = "\
With no PATH, arcz filters standard input to standard output. Sizes take K, M, G or T, in powers of 1024.
Called as unarcz it is arcz -d, and as arczcat it is arcz -dc.
ARCZ_BACKEND=portable|avx2|avx512|neon forces a set of kernels; all give the same bytes.
Exit status: 0 for success, 1 for a failure or a difference, 2 for wrong usage.";
