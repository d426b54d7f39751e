// SPDX-License-Identifier: GPL-2.0-or-later
/* What the patched files call. Without --enable-route-damping, bgpd is as it was. */

#ifndef _FRR_BGP_DAMPING_HOOKS_H
#define _FRR_BGP_DAMPING_HOOKS_H

#include "bgpd/bgpd.h"
#include "bgpd/bgp_route.h"

#ifdef ENABLE_ROUTE_DAMPING

/* Every call from bgp_route.c into bgpd's own dampening sits behind this test. */
#define get_active_bdc_from_pi(pi, afi, safi) false

/*
 * A held path stays out of selection, but a graceful restart or a refresh must
 * mark it stale like any other. They skip what is UNUSEABLE, in places that
 * differ between releases, so DAMPED moves from that macro to HOLDDOWN.
 */
#undef BGP_PATH_UNUSEABLE
#undef BGP_PATH_HOLDDOWN
#define BGP_PATH_UNUSEABLE (BGP_PATH_HISTORY | BGP_PATH_REMOVED)
#define BGP_PATH_HOLDDOWN(pi)                                                                      \
	(!CHECK_FLAG((pi)->flags, BGP_PATH_VALID) ||                                               \
	 CHECK_FLAG((pi)->flags, BGP_PATH_UNUSEABLE | BGP_PATH_DAMPED))

#define bgp_damp_holds(pi) CHECK_FLAG((pi)->flags, BGP_PATH_DAMPED)

struct bgp_labels;
struct cmd_token;

extern void bgp_damp_init(void);

/* `received` is what the neighbor sent, `accepted` what policy made of it. */
extern void bgp_damp_strip_preference(struct peer *peer, afi_t afi, safi_t safi,
				      struct attr *accepted);
extern void bgp_damp_path_added(struct bgp_path_info *pi, const struct attr *received,
				const struct bgp_labels *labels, bool reloaded);
/* Called while `pi` is still the old path. */
extern void bgp_damp_path_replaced(struct bgp_path_info *pi, const struct attr *received,
				   const struct attr *accepted, const struct bgp_labels *labels,
				   bool reloaded);
extern void bgp_damp_update_rejected(struct peer *peer, struct bgp_dest *dest, uint32_t path_id,
				     bool reloaded);
extern void bgp_damp_path_withdrawn(struct bgp_path_info *pi);
/* The path goes for any reason: a withdrawal, a filter, the end of the session. */
extern void bgp_damp_path_lost(struct bgp_path_info *pi);
extern void bgp_damp_before_selection(struct bgp_dest *dest);
/* A walk of the table is about to send the prefix's best path again. */
extern void bgp_damp_before_resending(struct bgp_dest *dest);
/* In bgp_route.c: selects without waiting for the queue. */
extern void bgp_process_now(struct bgp_table *table, struct bgp_dest *dest);
/* The path is held, and EVPN would export it without waiting for selection. */
extern bool bgp_damp_hides_from_evpn(const struct bgp_path_info *pi);
extern void bgp_damp_route_map_changed(struct bgp *bgp, const char *name);

/* `bgp dampening`, or with a peer `neighbor dampening`, in the node of the vty. Times are seconds. */
extern int bgp_damp_configure(struct vty *vty, struct peer *peer, time_t half_life,
			      unsigned int reuse, unsigned int suppress, time_t max_suppress);
/* Whether the words of `no neighbor NAME dampening ...` are its numbers. Says why not. */
extern bool bgp_damp_check_no_form(struct vty *vty, int argc, struct cmd_token **argv);
extern int bgp_damp_show_parameters(struct vty *vty, struct bgp *bgp, afi_t afi, safi_t safi,
				    uint16_t show_flags);
extern void bgp_damp_show_memory(struct vty *vty);

/* The neighbor or peer group that a show command names, or NULL after saying why. */
extern struct peer *bgp_damp_shown_peer(struct vty *vty, const char *name);

extern bool bgp_damp_has_history(const struct bgp_path_info *pi);
/* Never NULL, and valid until the next call. */
extern struct bgp_damp_info *bgp_damp_flap_info(const struct bgp_path_info *pi);
/* What a row of flap-statistics has beyond bgpd's own columns. */
extern void bgp_damp_flap_notes_vty(struct vty *vty, const struct bgp_path_info *pi,
				    json_object *json);

/*
 * Puts the history entries that a view may list into a table, until the calling
 * function returns. With `covering`, only those that contain that prefix.
 * `type` and `argument` are those of bgp_show().
 */
#define BGP_DAMP_SHOW_HISTORY(table, covering, type, argument)                                     \
	struct bgp_damp_entry *bgp_damp_entries                                                    \
		__attribute__((cleanup(bgp_damp_entries_remove), unused)) =                        \
			bgp_damp_entries_insert(table, covering, type, argument)

extern struct bgp_damp_entry *bgp_damp_entries_insert(struct bgp_table *table,
						      const struct prefix *covering,
						      enum bgp_show_type type,
						      const void *argument);
extern void bgp_damp_entries_remove(struct bgp_damp_entry **entries);

#else

#define bgp_damp_holds(pi)		false
#define bgp_damp_strip_preference(...)	((void)0)
#define bgp_damp_path_added(...)	((void)0)
#define bgp_damp_path_replaced(...)	((void)0)
#define bgp_damp_update_rejected(...)	((void)0)
#define bgp_damp_path_withdrawn(pi)	((void)0)
#define bgp_damp_path_lost(pi)		((void)0)
#define bgp_damp_before_selection(dest) ((void)0)
#define bgp_damp_before_resending(dest) ((void)0)
#define bgp_damp_hides_from_evpn(pi)	false
#define bgp_damp_route_map_changed(...) ((void)0)
#define bgp_damp_check_no_form(...)	true
#define bgp_damp_show_memory(vty)	((void)0)
#define bgp_damp_shown_peer(vty, name)	peer_and_group_lookup_vty(vty, name)
#define bgp_damp_has_history(pi)	((pi)->extra && (pi)->extra->damp_info)
#define bgp_damp_flap_info(pi)		((pi)->extra->damp_info)
#define bgp_damp_flap_notes_vty(...)	((void)0)
#define BGP_DAMP_SHOW_HISTORY(...)	((void)0)

#endif
#endif
