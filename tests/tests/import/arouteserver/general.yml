# Nothing here needs the Internet. The test fills in the reject policy.
cfg:
  rs_as: 64500
  router_id: 198.18.0.254
  path_hiding: True
  filtering:
    reject_policy:
      policy: POLICY
    max_as_path_len: 4
    reject_invalid_as_in_as_path: False
    irrdb:
      enforce_origin_in_as_set: False
      enforce_prefix_in_as_set: False
      tag_as_set: False
    never_via_route_servers:
      peering_db: False
  communities:
    do_not_announce_to_peer:
      std: "0:peer_as"
    reject_cause:
      lrg: "rs_as:65520:dyn_val"
