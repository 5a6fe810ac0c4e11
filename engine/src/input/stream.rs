//! From a file's bytes to a stream of text: unpacked, and in an encoding that extends ASCII.

use std::fs::File;
use std::io::{self, BufReader, Cursor, ErrorKind, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::bufread::MultiGzDecoder;

use super::Origin;
use super::encoding::Transcoder;
use super::error::{Finding, Found};
use super::options::Options;

type Reader<'a> = Box<dyn Read + Send + 'a>;

pub struct Stream<'a> {
    pub reader: Reader<'a>,
    /// Otherwise it may be Windows-1252.
    pub is_utf8: bool,
    /// Where it starts, if its bytes are the file's own.
    pub offset_in_file: Option<usize>,
}

const GZIP: &[u8] = b"\x1f\x8b";

/// How other kinds of file start, and what to do with them.
const UNREAD: [(&[u8], &str, &str); 10] = [
    (b"PAR1\x15", "a Parquet file", EXPORT),
    (b"ARROW1\0", "an Arrow file", EXPORT),
    (b"SQLite format 3\0", "an SQLite database", EXPORT),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", EXPORT),
    (b"PK\x03\x04", "a zip archive or an Excel workbook", "unzip it, or save the sheet as CSV"),
    (b"\x28\xb5\x2f\xfd", "a zstd file", "pipe it in: `zstd -dc FILE | deltafix run … -i -`"),
    (b"\xfd7zXZ\0", "an xz file", "pipe it in: `xz -dc FILE | deltafix run … -i -`"),
    (b"BZh91AY&SY", "a bzip2 file", "pipe it in: `bzip2 -dc FILE | deltafix run … -i -`"),
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
];
const EXPORT: &str = "export the table as CSV or TSV";

impl<'a> Stream<'a> {
    pub fn open(origin: &'a Origin, options: &Options, notes: &mut Vec<Finding>) -> Found<Self> {
        let mut reader: Reader = match origin {
            Origin::Path(path) | Origin::File { path, .. } => Box::new(File::open(path)?),
            Origin::Bytes { bytes, .. } => Box::new(&**bytes),
            Origin::Dealt { .. } => return Err(Finding::new("it cannot be dealt a second time")),
        };
        let mut offset_in_file = Some(0);
        let mut start = peek(&mut reader)?;
        if start.starts_with(GZIP) || (GZIP.starts_with(&start) && origin.name().ends_with(".gz")) {
            let packed = BufReader::with_capacity(1 << 16, Cursor::new(start).chain(reader));
            reader = Box::new(Gzip(MultiGzDecoder::new(packed)));
            (start, offset_in_file) = (peek(&mut reader)?, None);
        }
        if let Some((_, kind, help)) = UNREAD.iter().find(|(magic, ..)| start.starts_with(magic)) {
            return Err(Finding::new(format!("this is {kind}, which is not supported")).help(*help));
        }

        let encoding = match Encoding::for_bom(&start) {
            Some((encoding, mark)) => {
                start.drain(..mark);
                offset_in_file = offset_in_file.and(Some(mark));
                Some(encoding)
            }
            None => options.encoding.or_else(|| {
                let encoding = unmarked_utf16(&start)?;
                notes.push(Finding::new(format!("read as {}", encoding.name())));
                Some(encoding)
            }),
        };
        let reader = Cursor::new(start).chain(reader);
        let reader: Reader = match encoding.filter(|&encoding| encoding != UTF_8) {
            Some(encoding) => {
                offset_in_file = None;
                Box::new(Transcoder::new(reader, encoding))
            }
            None => Box::new(reader),
        };
        Ok(Self { reader, is_utf8: encoding.is_some(), offset_in_file })
    }

    /// Adds `count` bytes to `buffer`. Returns false if the stream ended first.
    pub fn fill(&mut self, buffer: &mut Vec<u8>, count: usize) -> io::Result<bool> {
        buffer.reserve(count);
        Ok(self.reader.by_ref().take(count as u64).read_to_end(buffer)? == count)
    }
}

fn peek(reader: &mut Reader) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    reader.take(256).read_to_end(&mut start)?;
    Ok(start)
}

/// In UTF-16, every second byte of Latin text is zero, and none of the others.
fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let is_latin = |low: usize| {
        let is_letter = |byte: u8| !byte.is_ascii_control() || byte.is_ascii_whitespace();
        let latin = start.chunks_exact(2).filter(|pair| pair[1 - low] == 0 && is_letter(pair[low]));
        start.len() >= 4 && latin.count() * 10 >= start.len() / 2 * 9
    };
    [UTF_16LE, UTF_16BE].into_iter().zip(0..).find(|&(_, low)| is_latin(low)).map(|(utf, _)| utf)
}

/// Words the decoder's errors for someone who has a broken download.
struct Gzip<R>(MultiGzDecoder<R>);

impl<R: io::BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => io::Error::other("the gzip data is truncated"),
            ErrorKind::InvalidInput | ErrorKind::InvalidData => {
                io::Error::other(format!("the gzip data is damaged: {error}"))
            }
            _ => error,
        })
    }
}
