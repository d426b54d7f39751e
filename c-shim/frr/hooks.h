// SPDX-License-Identifier: GPL-2.0-or-later
/* What the patched files call. Without --enable-route-damping, bgpd is as it was. */

#ifndef _FRR_BGP_DAMPING_HOOKS_H
#define _FRR_BGP_DAMPING_HOOKS_H

#include "bgpd/bgpd.h"
#include "bgpd/bgp_route.h"

#ifdef ENABLE_ROUTE_DAMPING

/* Every call from bgp_route.c into bgpd's own dampening sits behind this test. */
#define get_active_bdc_from_pi(pi, afi, safi) false

/* A refresh must be able to sweep a held path, or its release would bring it back. */
#define BGP_PATH_NOT_REFRESHED (BGP_PATH_HISTORY | BGP_PATH_REMOVED)

#define bgp_damp_hides(pi) CHECK_FLAG((pi)->flags, BGP_PATH_DAMPED | BGP_PATH_HISTORY)

struct bgp_labels;

extern void bgp_damp_init(void);

/* `received` is what the neighbor sent, `accepted` what policy made of it. */
extern void bgp_damp_strip_preference(struct peer *peer, afi_t afi, safi_t safi,
				      struct attr *accepted);
extern void bgp_damp_path_added(struct bgp_path_info *pi, const struct attr *received,
				const struct bgp_labels *labels, bool reloaded);
/* Called while `pi` is still the old path. Returns false if the update exceeds maximum-prefix. */
extern bool bgp_damp_path_replaced(struct bgp_path_info *pi, const struct attr *received,
				   const struct attr *accepted, const struct bgp_labels *labels,
				   bool reloaded);
extern void bgp_damp_path_withdrawn(struct bgp_path_info *pi);
/* The path goes for any reason: a withdrawal, a filter, the end of the session. */
extern void bgp_damp_path_lost(struct bgp_path_info *pi);
extern void bgp_damp_keep_reachable(struct bgp_dest *dest);

/* `bgp dampening`, or with a peer `neighbor dampening`, in the node of the vty. Times are seconds. */
extern int bgp_damp_configure(struct vty *vty, struct peer *peer, time_t half_life,
			      unsigned int reuse, unsigned int suppress, time_t max_suppress);
extern int bgp_damp_show_parameters(struct vty *vty, struct bgp *bgp, afi_t afi, safi_t safi,
				    uint16_t show_flags);

/* The neighbor or peer group that a show command names, or NULL after saying why. */
extern struct peer *bgp_damp_shown_peer(struct vty *vty, const char *name);

extern bool bgp_damp_has_history(const struct bgp_path_info *pi);
/* Never NULL, and valid until the next call. */
extern struct bgp_damp_info *bgp_damp_flap_info(const struct bgp_path_info *pi);
extern void bgp_damp_not_held_vty(struct vty *vty, const struct bgp_path_info *pi,
				  json_object *json);

#else

#define BGP_PATH_NOT_REFRESHED BGP_PATH_UNUSEABLE

#define bgp_damp_hides(pi)	       false
#define bgp_damp_strip_preference(...) ((void)0)
#define bgp_damp_path_added(...)       ((void)0)
#define bgp_damp_path_replaced(...)    true
#define bgp_damp_path_withdrawn(pi)    ((void)0)
#define bgp_damp_path_lost(pi)	       ((void)0)
#define bgp_damp_keep_reachable(dest)  ((void)0)
#define bgp_damp_shown_peer(vty, name) peer_and_group_lookup_vty(vty, name)
#define bgp_damp_has_history(pi)       ((pi)->extra && (pi)->extra->damp_info)
#define bgp_damp_flap_info(pi)	       ((pi)->extra->damp_info)
#define bgp_damp_not_held_vty(...)     ((void)0)

#endif
#endif
