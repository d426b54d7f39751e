//! Big-endian fields, read with bounds checks.

use std::net::IpAddr;

use damping_core::{Prefix, RouteId};

/// The error is the reason that the user is shown.
pub type Decoded<T> = Result<T, &'static str>;

const OVERRUN: &str = "a field runs past the end of what contains it";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    V4,
    V6,
}

impl Family {
    pub fn from_afi(afi: u16) -> Option<Self> {
        match afi {
            1 => Some(Self::V4),
            2 => Some(Self::V6),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    /// Checks that nothing is left, since a length that is too great would swallow records.
    pub fn finish(self) -> Decoded<()> {
        let whole = self.is_empty().then_some(());
        whole.ok_or("the record is longer than its fields")
    }

    pub fn take(&mut self, length: usize) -> Decoded<&'a [u8]> {
        self.0.split_off(..length).ok_or(OVERRUN)
    }

    pub fn array<const N: usize>(&mut self) -> Decoded<[u8; N]> {
        let (head, tail) = self.0.split_first_chunk().ok_or(OVERRUN)?;
        self.0 = tail;
        Ok(*head)
    }

    pub fn u8(&mut self) -> Decoded<u8> {
        self.array().map(u8::from_be_bytes)
    }

    pub fn u16(&mut self) -> Decoded<u16> {
        self.array().map(u16::from_be_bytes)
    }

    pub fn u32(&mut self) -> Decoded<u32> {
        self.array().map(u32::from_be_bytes)
    }

    /// A field that follows its one-byte length.
    pub fn short_field(&mut self) -> Decoded<&'a [u8]> {
        let length = self.u8()?;
        self.take(length.into())
    }

    /// A field that follows its two-byte length.
    pub fn long_field(&mut self) -> Decoded<&'a [u8]> {
        let length = self.u16()?;
        self.take(length.into())
    }

    pub fn asn(&mut self, four_bytes: bool) -> Decoded<u32> {
        if four_bytes {
            self.u32()
        } else {
            self.u16().map(u32::from)
        }
    }

    pub fn address(&mut self, family: Family) -> Decoded<IpAddr> {
        match family {
            Family::V4 => self.array::<4>().map(IpAddr::from),
            Family::V6 => self.array::<16>().map(IpAddr::from),
        }
    }

    /// A length in bits and the bytes that it needs (RFC 4271, section 4.3).
    pub fn prefix(&mut self, family: Family) -> Decoded<Prefix> {
        const TOO_LONG: &str = "a prefix is longer than its address";
        let length = self.u8()?;
        let mut padded = [0; 16];
        let significant = padded.get_mut(..length.div_ceil(8).into());
        let significant = significant.ok_or(TOO_LONG)?;
        significant.copy_from_slice(self.take(significant.len())?);
        Prefix::new(Cursor(&padded).address(family)?, length).ok_or(TOO_LONG)
    }
}

pub fn route(prefix: Prefix, path_id: u32) -> RouteId {
    RouteId {
        path_id,
        ..prefix.into()
    }
}
