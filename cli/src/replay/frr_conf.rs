//! A policy as lines for an address family of FRR's `router bgp`.

use crate::policy::Policy;

/// The options that FRR has. Those of a group share a line, since FRR checks each line as a whole.
const GROUPS: [&[&str]; 7] = [
    &[
        "algorithm",
        "window-time",
        "window-weight",
        "window-cut",
        "window-reuse",
    ],
    &[
        "half-time",
        "half-time-unreachable",
        "reuse-threshold",
        "cut-threshold",
        "tmax-hold",
        "max-penalty",
    ],
    &[
        "withdraw-penalty",
        "readvertise-penalty",
        "attribute-penalty",
    ],
    &["keep-reachable"],
    &["blackholes"],
    &["max-history"],
    &["dry-run"],
];

/// `None` if the policy needs something that only BIRD has, such as pacing or session damping.
pub fn frr_conf(policy: &Policy) -> Option<Vec<String>> {
    let mut preset = "epfl".to_owned();
    let mut options = Vec::new();
    for line in &policy.bird_conf {
        let line = line.trim_end_matches(';').replace('"', "");
        let (name, value) = line.split_once(' ').unwrap_or((&line, ""));
        let name = name.trim_start_matches("damping_").replace('_', "-");
        match (&*name, value) {
            ("route", _) | (_, "off" | "no") if !name.starts_with("export") => {}
            ("preset", _) => value.clone_into(&mut preset),
            ("algorithm", "lrfd") => return None,
            _ => {
                let mut groups = GROUPS.iter().enumerate();
                let place = groups.find_map(|(group, names)| {
                    Some((group, names.iter().position(|&known| known == name)?))
                })?;
                options.push((place, format!("{name} {value}").trim_end().to_owned()));
            }
        }
    }
    options.sort();
    let groups = options.chunk_by(|((a, _), _), ((b, _), _)| a == b);
    let groups =
        groups.map(|group| Vec::from_iter(group.iter().map(|(_, text)| &**text)).join(" "));
    let preset = policy.damping.iter().map(|_| format!("preset {preset}"));
    let lines = preset.chain(groups);
    Some(lines.map(|line| format!("bgp dampening {line}")).collect())
}
