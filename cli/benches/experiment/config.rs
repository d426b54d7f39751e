//! Each router's bird.conf.

use flapdamp_tests::Site;

use crate::feed::Feed;
use crate::topology::{self, ENTRY, asn, system};

/// Default routes in tables of their own make every next hop resolve, recorded ones too.
const PREAMBLE: &str = r#"log stderr all;
protocol device {}
ipv4 table igp4;
ipv6 table igp6;
protocol static { ipv4 { table igp4; }; route 0.0.0.0/0 via "lo"; }
protocol static { ipv6 { table igp6; }; route ::/0 via "lo"; }
"#;

/// Sessions within the network are named with this and the other router's number.
pub const LINK: &str = "link";

/// `damping` goes into every eBGP session.
pub fn render(site: &Site, router: u8, feeds: &[Feed], damping: &str) -> String {
    let (address, port) = (site.address(router), site.port(0));
    let session = |name: String, to, remote_as: String, export: &str, options: &str| {
        format!(
            "protocol bgp {name} {{
  local {address} port {port} as {local_as};
  neighbor {to} port {port} as {remote_as};
  multihop; strict bind; connect delay time 1; connect retry time 1; {options}
  ipv4 {{ import all; export {export}; igp table igp4; next hop self; next hop address 198.18.0.{router}; }};
  ipv6 {{ import all; export {export}; igp table igp6; next hop self; next hop address 2001:db8::{router}; }};
}}
",
            local_as = asn(system(router)),
        )
    };

    let mut text = format!("router id 198.18.0.{router};\n{PREAMBLE}");
    for other in topology::neighbours(router) {
        let passive = if other > router { "passive; " } else { "" };
        let external = system(other) != system(router);
        let options = format!("{passive}{}", if external { damping } else { "" });
        let (to, remote_as) = (site.address(other), asn(system(other)).to_string());
        text += &session(format!("{LINK}{other}"), to, remote_as, "all", &options);
    }
    if router == ENTRY {
        for feed in feeds {
            let (name, options) = (format!("feed{}", feed.host), format!("passive; {damping}"));
            text += &session(
                name,
                site.address(feed.host),
                feed.asn.clone(),
                "none",
                &options,
            );
        }
    }
    text
}
