//! Records of a session's messages and states: BGP4MP, and the type that it replaced.

use flapdamp_speaker::Open;
use flapdamp_speaker::cursor::{Cursor, Decoded, Malformed};

use super::update::{Decoder, Envelope};
use super::{BGP4MP_ET, Header, finish};
use crate::trace::event::{Batch, Change, Peer, Sign, Step, Timestamp};
use crate::trace::records::Shared;

const OPEN: u8 = 1;
const UPDATE: u8 = 2;
const KEEPALIVE: u8 = 4;

pub fn bgp4mp(
    header: Header,
    mut body: Cursor<'_>,
    decoder: &mut Decoder,
    out: &mut Batch,
    shared: &mut Shared,
) -> Decoded<Step> {
    let is_state = matches!(header.subtype, 0 | 5);
    let is_ours = matches!(header.subtype, 6 | 7 | 10 | 11);
    // FRR writes two AS numbers and two states for a neighbour on an interface that has no address yet.
    if header.subtype == 5 && body.0.len() == 12 + micros_size(header) {
        return Ok(Step::Read(header.time()));
    }
    let envelope = read_envelope(header, &mut body)?;
    if is_state {
        return state_change(envelope, body, out);
    }
    match (read_message_type(&mut body)?, is_ours) {
        (OPEN, _) => {
            // A router records even an OPEN that it then refuses.
            if let Ok(open) = Open::read(body) {
                shared
                    .path_ids
                    .observe_open(envelope.peer.address, open, is_ours);
            }
            out.signs
                .extend((!is_ours).then_some((envelope.peer, Sign::Open)));
        }
        (UPDATE, false) => return update(envelope, body, decoder, out, shared),
        (KEEPALIVE, false) => out.signs.push((envelope.peer, Sign::Alive)),
        _ => {}
    }
    Ok(Step::Read(envelope.time))
}

/// Type 5 (RFC 6396, appendix B.2.1), whose messages have no BGP header.
pub fn old_bgp(
    header: Header,
    mut body: Cursor<'_>,
    decoder: &mut Decoder,
    out: &mut Batch,
    shared: &mut Shared,
) -> Decoded<Step> {
    const MESSAGE_UPDATE: u16 = 1;
    const STATE_CHANGE: u16 = 3;
    const MESSAGE_OPEN: u16 = 5;
    match header.subtype {
        MESSAGE_UPDATE | STATE_CHANGE => {}
        MESSAGE_OPEN.. => return Ok(Step::Read(header.time())),
        _ => return Ok(Step::Unsupported(header.time())),
    }
    let (asn, address) = (body.asn(false)?, body.address(false)?);
    let mut envelope = Envelope {
        time: header.time(),
        peer: Peer { address, asn },
        is_internal: false,
        as4: false,
        add_path: false,
    };
    if header.subtype == STATE_CHANGE {
        return state_change(envelope, body, out);
    }
    let (local_asn, _local_address) = (body.asn(false)?, body.address(false)?);
    envelope.is_internal = local_asn == asn;
    update(envelope, body, decoder, out, shared)
}

fn update(
    envelope: Envelope,
    body: Cursor<'_>,
    decoder: &mut Decoder,
    out: &mut Batch,
    shared: &mut Shared,
) -> Decoded<Step> {
    let is_supported = decoder.update(body, envelope, out, shared)?;
    if out.events().next().is_none() {
        out.signs.push((envelope.peer, Sign::Alive));
    }
    Ok(match is_supported {
        true => Step::Read(envelope.time),
        false => Step::Unsupported(envelope.time),
    })
}

fn state_change(envelope: Envelope, mut body: Cursor<'_>, out: &mut Batch) -> Decoded<Step> {
    if let Some(change) = Change::of_session(body.u16()?, body.u16()?) {
        out.push(envelope.event(change, &[]));
    }
    finish(body).map(|()| Step::Read(envelope.time))
}

fn micros_size(header: Header) -> usize {
    if header.kind == BGP4MP_ET { 4 } else { 0 }
}

/// The fields that every BGP4MP record starts with.
pub fn read_envelope(header: Header, body: &mut Cursor<'_>) -> Decoded<Envelope> {
    let micros = match header.kind {
        BGP4MP_ET => body.u32()?,
        _ => 0,
    };
    let as4 = matches!(header.subtype, 4 | 5 | 7 | 9 | 11);
    let (asn, local_asn, _interface) = (body.asn(as4)?, body.asn(as4)?, body.u16()?);
    let is_ipv6 = match body.u16()? {
        1 => false,
        2 => true,
        _ => return Err(Malformed("the peer is neither IPv4 nor IPv6")),
    };
    let (address, _local_address) = (body.address(is_ipv6)?, body.address(is_ipv6)?);
    let peer = Peer {
        address: address.to_canonical(),
        asn,
    };
    Ok(Envelope {
        time: Timestamp::new(header.seconds, micros.min(999_999)),
        peer,
        is_internal: peer.has_asn() && asn == local_asn,
        as4,
        add_path: header.subtype >= 8,
    })
}

/// Reads the header of the BGP message that fills `message`.
pub fn read_message_type(message: &mut Cursor<'_>) -> Decoded<u8> {
    let size = message.0.len();
    if message.array()? != [0xff; 16] {
        return Err(Malformed("the BGP marker is missing"));
    }
    if usize::from(message.u16()?) != size {
        return Err(Malformed(
            "the lengths of the BGP message and of its record differ",
        ));
    }
    message.u8()
}
