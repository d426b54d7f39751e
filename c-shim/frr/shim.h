// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * bgpd's dampening on libdamping: what the files of the shim share.
 *
 * Paths stay in the RIB, flagged as bgpd's own dampening flags them: DAMPED
 * while held, and HISTORY from their withdrawal until the engine forgets them.
 * The engine has the figures; a path carries only its bgp_damp_mark.
 */

#ifndef _FRR_BGP_DAMPING_SHIM_H
#define _FRR_BGP_DAMPING_SHIM_H

#include "command.h"
#include "typesafe.h"

#include "bgpd/bgpd.h"
#include "bgpd/bgp_attr.h"
#include "bgpd/bgp_route.h"
#include "bgpd/damping/damping.h"
#include "bgpd/damping/hooks.h"

DECLARE_MTYPE(BGP_DAMPING);

/* Routes or prefixes handled in one turn of the event loop. */
#define DAMP_SLICE 1024

/* options.c: the options of one instance, peer group or neighbor in one family. */

enum damp_option {
	DAMP_PRESET,
	DAMP_HALF_TIME,
	DAMP_HALF_TIME_UNREACHABLE,
	DAMP_REUSE_THRESHOLD,
	DAMP_CUT_THRESHOLD,
	DAMP_TMAX_HOLD,
	DAMP_MAX_PENALTY,
	DAMP_WITHDRAW_PENALTY,
	DAMP_READVERTISE_PENALTY,
	DAMP_ATTRIBUTE_PENALTY,
	DAMP_ALGORITHM,
	DAMP_WINDOW_TIME,
	DAMP_WINDOW_WEIGHT,
	DAMP_WINDOW_CUT,
	DAMP_WINDOW_REUSE,
	DAMP_PREFERENCE_COMMUNITY,
	DAMP_KEEP_REACHABLE,
	DAMP_MAX_HISTORY,
	DAMP_DRY_RUN,
	DAMP_OPTION_COUNT,
};

struct damp_value {
	bool is_set;
	/* As typed; empty for an option that takes none. */
	char text[24];
};

/* The four numbers of `bgp dampening`, with times in seconds. */
struct damp_numbers {
	unsigned int half_life, reuse, suppress, max_suppress;
};

struct damp_options {
	/* Unused with a preset: each takes the place of the other. */
	struct damp_numbers numbers;
	struct damp_value values[DAMP_OPTION_COUNT];
};

extern const struct damp_numbers damp_default_numbers;

/* Both return DAMP_OPTION_COUNT for a word that names no option. */
extern enum damp_option damp_option_by_keyword(const char *keyword);
extern enum damp_option damp_option_by_engine_name(const char *name);
extern const char *damp_option_keyword(enum damp_option option);
extern void damp_options_unset_line(struct damp_options *options, enum damp_option member);
extern bool damp_options_are_classic(const struct damp_options *options);
extern struct damping_config *damp_options_compile(const struct damp_options *options);
extern void damp_options_write(struct vty *vty, const char *head,
			       const struct damp_options *options);
/* Respells the engine's message with the keywords of this CLI. */
extern const char *damp_problem_text(struct damping_problem *problem);

/* scope.c: where dampening is configured. */

PREDECL_HASH(damp_scopes);

struct damp_scope {
	struct damp_scopes_item item;
	/* A struct bgp, or the struct peer of a neighbor or peer group. */
	const void *owner;
	afi_t afi;
	safi_t safi;

	struct damp_options options;
	struct damping_config *config;
	/* Differs between any two scopes, and after each change of one. */
	uint64_t version;
	/* In host byte order; 0 if the neighbor's tags are not trusted. */
	uint32_t preference_community;

	/* The owner, as the log calls it. */
	char name[VRF_NAMSIZ + INET6_ADDRSTRLEN];
	struct event *log_timer;
};

extern const struct damp_scope *damp_scope_find(const void *owner, afi_t afi, safi_t safi);
/* The neighbor's own scope, or else that of its peer group. */
extern const struct damp_scope *damp_scope_of_peer(struct peer *peer, afi_t afi, safi_t safi);
extern const struct damp_scope *damp_scope_in_force(struct peer *peer, afi_t afi, safi_t safi);
/* Applies to the family of the vty's node. A refusal changes nothing. */
extern int damp_scope_set(struct vty *vty, struct peer *peer, const struct damp_options *options);

/* neighbor.c: the engines. */

PREDECL_DLIST(damp_covering);

/* Damps the paths of one neighbor in one table. */
struct damper {
	struct damping_engine *engine;
	struct peer *peer;
	afi_t afi;
	safi_t safi;

	/* Copied from the scope in force. */
	uint64_t scope_version;
	uint32_t features;
	uint32_t preference_community;
	struct damp_covering_item covering;

	struct event *timer;
	uint64_t timer_due;

	/* All prefixes of an UPDATE share their attributes, and so one hash. */
	uint32_t hashed_update, hash;
};

DECLARE_DLIST(damp_covering, struct damper, covering);

/* The dampers that hold routes on the word of a covering prefix. */
extern struct damp_covering_head damp_covering;

/* How many dampers use each rare feature, so that nobody else pays for it. */
extern struct damp_users {
	unsigned int keep_reachable, preference_community;
} damp_users;

#define DAMP_FOREACH_TABLE(afi, safi)                                                              \
	for (afi = AFI_IP; afi <= AFI_IP6; afi++)                                                  \
		for (safi = SAFI_UNICAST; safi <= SAFI_MULTICAST; safi++)

extern void damp_neighbors_init(void);
extern uint64_t damp_now(void);
extern struct damper *damper_find(const struct peer *peer, afi_t afi, safi_t safi);
extern struct damper *damper_of_path(const struct bgp_path_info *pi);
/* Call after anything that changes the engine. */
extern void damper_schedule(struct damper *damper);
/* Starts, reconfigures or stops the neighbor's engines to match the scopes. */
extern void damp_neighbor_refresh(struct peer *peer);

/* path.c: verdicts applied to the RIB. */

extern struct damping_route damp_route_of_prefix(const struct prefix *p, uint32_t path_id);
extern struct damping_route damp_route_of_path(const struct bgp_path_info *pi);
/* The caller unlocks the result. */
extern struct bgp_dest *damp_dest_lookup(const struct damper *damper,
					 const struct damping_route *route, uint8_t length);
extern bool damp_path_is_route(const struct bgp_path_info *pi, const struct damper *damper,
			       const struct damping_route *route);
extern bool damp_path_is_marked(const struct bgp_path_info *pi);
/* `damper` may be NULL, here and below: nothing is then known or held. */
extern bool damp_path_history(const struct bgp_path_info *pi, const struct damper *damper,
			      struct damping_history *history);
extern void damp_path_apply(struct bgp_path_info *pi, uint32_t verdict);
extern void damp_path_judge(struct bgp_path_info *pi, struct damper *damper);
extern void damp_route_judge(struct damper *damper, const struct damping_route *route);

/* reach.c: keep-reachable. */

extern uint32_t damp_reach(void *damper, const struct damping_route *route, uint8_t length);

/* update.c: what the neighbor sends. */

extern int damp_update_finish(void);

/* walk.c: judging a whole table again, a slice at a time. */

extern void damp_walk_start(struct bgp *bgp, afi_t afi, safi_t safi);
extern int damp_walks_cancel(struct bgp *bgp);

/* show.c */

extern void damp_show_statistics(struct vty *vty, struct bgp *bgp, afi_t afi, safi_t safi,
				 bool use_json);

#endif
