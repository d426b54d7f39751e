//! A view of an AS_PATH attribute.

use std::fmt;

/// The value of an AS_PATH attribute as on the wire, with 4-byte AS numbers.
///
/// A malformed tail is ignored: rejecting it is the job of the BGP speaker.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct AsPath<'a>(pub &'a [u8]);

/// Segment types, numbered as in RFC 4271 and RFC 5065.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SegmentKind {
    /// AS_SET: the ASes of aggregated routes, in no order.
    Set = 1,
    /// AS_SEQUENCE: the ASes that the route has crossed, nearest first.
    Sequence = 2,
    /// AS_CONFED_SEQUENCE: the same, for the members of a confederation.
    ConfedSequence = 3,
    /// AS_CONFED_SET.
    ConfedSet = 4,
}

/// One segment of an [`AsPath`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment<'a> {
    /// How its numbers are to be read.
    pub kind: SegmentKind,
    numbers: &'a [[u8; 4]],
}

impl<'a> Segment<'a> {
    /// The AS numbers, as they stand on the wire.
    pub fn numbers(self) -> impl ExactSizeIterator<Item = u32> + DoubleEndedIterator + 'a {
        self.numbers.iter().copied().map(u32::from_be_bytes)
    }
}

impl<'a> AsPath<'a> {
    /// Appends `numbers` to the encoded path `out`, in as many segments as they need.
    pub fn encode_segments(kind: SegmentKind, numbers: &[u32], out: &mut Vec<u8>) {
        for chunk in numbers.chunks(u8::MAX.into()) {
            out.extend([kind as u8, chunk.len() as u8]);
            out.extend(chunk.iter().flat_map(|number| number.to_be_bytes()));
        }
    }

    /// The encoding of a path that is one plain sequence.
    pub fn encode_sequence(numbers: &[u32]) -> Vec<u8> {
        let mut out = Vec::new();
        Self::encode_segments(SegmentKind::Sequence, numbers, &mut out);
        out
    }

    /// The segments, nearest first.
    pub fn segments(self) -> impl Iterator<Item = Segment<'a>> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let (&[kind, count], body) = rest.split_first_chunk()?;
            let kind = match kind {
                1 => SegmentKind::Set,
                2 => SegmentKind::Sequence,
                3 => SegmentKind::ConfedSequence,
                4 => SegmentKind::ConfedSet,
                _ => return None,
            };
            let (numbers, tail) = body.split_at_checked(usize::from(count) * 4)?;
            rest = tail;
            let (numbers, _) = numbers.as_chunks();
            Some(Segment { kind, numbers })
        })
    }

    /// The length that route selection compares (RFC 4271, section 9.1.2.2).
    pub fn length(self) -> usize {
        self.segments()
            .map(|segment| match segment.kind {
                SegmentKind::Sequence => segment.numbers.len(),
                SegmentKind::Set => 1,
                SegmentKind::ConfedSequence | SegmentKind::ConfedSet => 0,
            })
            .sum()
    }
}

impl fmt::Display for AsPath<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, segment) in self.segments().enumerate() {
            let (open, close) = match segment.kind {
                SegmentKind::Sequence => ("", ""),
                SegmentKind::Set => ("{", "}"),
                SegmentKind::ConfedSequence => ("(", ")"),
                SegmentKind::ConfedSet => ("({", "})"),
            };
            write!(f, "{}{open}", if index > 0 { " " } else { "" })?;
            for (index, number) in segment.numbers().enumerate() {
                write!(f, "{}{number}", if index > 0 { " " } else { "" })?;
            }
            f.write_str(close)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_counts_once_and_confederations_not_at_all() {
        let mut bytes = Vec::new();
        AsPath::encode_segments(SegmentKind::ConfedSequence, &[9], &mut bytes);
        AsPath::encode_segments(SegmentKind::Sequence, &[1, 2], &mut bytes);
        AsPath::encode_segments(SegmentKind::Set, &[3, 4], &mut bytes);
        assert_eq!(AsPath(&bytes).length(), 3);
        assert_eq!(AsPath(&bytes).to_string(), "(9) 1 2 {3 4}");
    }

    #[test]
    fn a_long_sequence_spans_segments_and_a_cut_tail_is_ignored() {
        let bytes = AsPath::encode_sequence(&[7; 300]);
        assert_eq!(AsPath(&bytes).length(), 300);
        assert_eq!(AsPath(&bytes[..bytes.len() - 1]).length(), 255);
    }
}
