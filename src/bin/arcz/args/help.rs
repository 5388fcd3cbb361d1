//! The headings and the prose of `--help`.

pub const MODES: &str = "Modes";
pub const OUTPUT: &str = "Output";
pub const COMPRESSION: &str = "Compression";
pub const PARTS: &str = "Parts of an archive";
pub const TREES: &str = "Trees";
pub const RESOURCES: &str = "Resources";

/// The man page splits each line at its first two spaces, into a command and what it does.
pub const EXAMPLES: &str = "\
Examples:
  arcz FILE                         make FILE.arcz, and keep FILE
  arcz -d FILE.arcz                 restore FILE
  arcz -9 DIR                       make DIR.arcz, as small as can be
  arcz -d DIR.arcz -C /tmp          unpack it into /tmp
  arcz -d --only '*.md' DIR.arcz    unpack some members, without decoding the rest
  arcz -d --range 1G:4K FILE.arcz   print 4 KiB from the middle
  pg_dump db | arcz > db.sql.arcz   compress a pipe
  tar -I arcz -cf src.tar.arcz src  compress for tar";

pub const EPILOGUE: &str = "\
With no PATH, arcz filters standard input to standard output. Sizes take K, M, G or T, in powers of 1024.
ARCZ_BACKEND=portable|avx2|avx512|neon forces a set of kernels; all give the same bytes.
Exit status: 0 for success, 1 for a failure, 2 for wrong usage.";
