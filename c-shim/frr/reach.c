// SPDX-License-Identifier: GPL-2.0-or-later
/* keep-reachable: the engine holds a route only while the table has another way. */

#include <zebra.h>

#include "bgpd/damping/shim.h"
#include "bgpd/bgp_community.h"

static bool is_in_use(const struct bgp_path_info *pi)
{
	const struct peer *peer = pi->peer;

	if (CHECK_FLAG(pi->flags, BGP_PATH_UNUSEABLE))
		return false;
	/* Selection skips the paths of a session that is down before they are removed. */
	return peer == peer->bgp->peer_self || peer_established(peer->connection) ||
	       CHECK_FLAG(peer->sflags, PEER_STATUS_NSF_WAIT);
}

static bool drops_traffic(const struct bgp_path_info *pi, bool as_cover)
{
	struct community *communities = bgp_attr_get_community(pi->attr);

	/* A `network` statement says nothing of where traffic for a part of it goes. */
	return pi->sub_type == BGP_ROUTE_AGGREGATE ||
	       (pi->sub_type == BGP_ROUTE_STATIC && as_cover) ||
	       pi->attr->nh_type == NEXTHOP_TYPE_BLACKHOLE ||
	       (communities && community_include(communities, COMMUNITY_BLACKHOLE));
}

/*
 * Selection may be pending, so any path that drops traffic is taken for the
 * best. Being wrong about that only spares a route. `judged` is NULL for a cover.
 */
static uint32_t reach_of(struct bgp_dest *dest, const struct damper *damper,
			 const struct damping_route *judged)
{
	uint32_t reach = DAMPING_ABSENT;

	for (struct bgp_path_info *pi = bgp_dest_get_bgp_path_info(dest); pi; pi = pi->next) {
		if (!is_in_use(pi) || !CHECK_FLAG(pi->flags, BGP_PATH_VALID) ||
		    (judged && damp_path_is_route(pi, damper, judged)))
			continue;
		if (drops_traffic(pi, !judged))
			return DAMPING_UNREACHABLE;
		reach = DAMPING_USABLE;
	}
	return reach;
}

uint32_t damp_reach(void *damper, const struct damping_route *route, uint8_t length)
{
	struct bgp_dest *dest = damp_dest_lookup(damper, route, length);
	uint32_t reach;

	if (!dest)
		return DAMPING_ABSENT;
	reach = reach_of(dest, damper, length == route->length ? route : NULL);
	bgp_dest_unlock_node(dest);
	return reach;
}

static void doubt_cover(struct bgp_dest *dest)
{
	const struct bgp_table *table = bgp_dest_table(dest);
	struct damper *damper;

	frr_each (damp_covering, &damp_covering, damper) {
		struct damping_route prefix;

		if (damper->peer->bgp->rib[damper->afi][damper->safi] != table)
			continue;
		prefix = damp_route_of_prefix(bgp_dest_get_prefix(dest), 0);
		damping_cover_lost(damper->engine, &prefix);
		damper_schedule(damper);
	}
}

/* Runs just before selection, so a release is never seen downstream as a withdrawal first. */
void bgp_damp_keep_reachable(struct bgp_dest *dest)
{
	struct bgp_path_info *pi, *next;

	if (!damp_users.keep_reachable)
		return;

	/* A path whose verdict changes moves to the head of the list. */
	for (pi = bgp_dest_get_bgp_path_info(dest); pi; pi = next) {
		struct damper *damper;

		next = pi->next;
		if (!pi->extra || !pi->extra->damp_mark.suppressed ||
		    CHECK_FLAG(pi->flags, BGP_PATH_HISTORY))
			continue;
		damper = damper_of_path(pi);
		if (damper && CHECK_FLAG(damper->features, DAMPING_KEEPS_REACHABLE))
			damp_path_judge(pi, damper);
	}

	if (damp_covering_count(&damp_covering) && reach_of(dest, NULL, NULL) != DAMPING_USABLE)
		doubt_cover(dest);
}
