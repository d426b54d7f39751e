// SPDX-License-Identifier: GPL-2.0-or-later
/* The engine's verdicts, applied to paths in the RIB. */

#include <zebra.h>

#include "bgpd/damping/shim.h"
#include "bgpd/bgp_mplsvpn.h"

struct damping_route damp_route_of_prefix(const struct prefix *p, uint32_t path_id)
{
	struct damping_route route = { .length = p->prefixlen, .path_id = path_id };

	if (p->family == AF_INET) {
		route.family = DAMPING_IPV4;
		memcpy(route.address, &p->u.prefix4, IPV4_MAX_BYTELEN);
	} else {
		route.family = DAMPING_IPV6;
		memcpy(route.address, &p->u.prefix6, IPV6_MAX_BYTELEN);
	}
	return route;
}

struct damping_route damp_route_of_path(const struct bgp_path_info *pi)
{
	return damp_route_of_prefix(bgp_dest_get_prefix(pi->net), pi->addpath_rx_id);
}

struct bgp_dest *damp_dest_lookup(const struct damper *damper, const struct damping_route *route,
				  uint8_t length)
{
	struct prefix p = { .family = afi2family(damper->afi), .prefixlen = length };

	memcpy(p.u.val, route->address, sizeof(route->address));
	apply_mask(&p);
	return bgp_node_lookup(damper->peer->bgp->rib[damper->afi][damper->safi], &p);
}

bool damp_path_is_route(const struct bgp_path_info *pi, const struct damper *damper,
			const struct damping_route *route)
{
	return pi->peer == damper->peer && pi->addpath_rx_id == route->path_id &&
	       pi->type == ZEBRA_ROUTE_BGP && pi->sub_type == BGP_ROUTE_NORMAL;
}

bool damp_path_is_marked(const struct bgp_path_info *pi)
{
	return pi->extra && pi->extra->damp_mark.history_since;
}

bool damp_path_history(const struct bgp_path_info *pi, const struct damper *damper,
		       struct damping_history *history)
{
	struct damping_route route;

	if (!damper)
		return false;
	route = damp_route_of_path(pi);
	return damping_route_history(damper->engine, damp_now(), &route, history);
}

static void unmark(struct bgp_path_info *pi)
{
	pi->extra->damp_mark.history_since = 0;
	pi->extra->damp_mark.suppressed = false;
}

/* Takes a live path out of use, or back into it, wherever bgpd has put it to use. */
static void set_held(struct bgp_path_info *pi, bool held)
{
	struct bgp_table *table = bgp_dest_table(pi->net);
	const struct prefix *p = bgp_dest_get_prefix(pi->net);
	struct bgp *bgp = table->bgp;
	bool may_leak = table->safi == SAFI_UNICAST && bgp->inst_type != BGP_INSTANCE_TYPE_VIEW;

	/* Aggregates ignore a DAMPED path, even when it leaves them. */
	if (held) {
		bgp_aggregate_decrement(bgp, p, pi, table->afi, table->safi);
		SET_FLAG(pi->flags, BGP_PATH_DAMPED);
		if (may_leak)
			vpn_leak_from_vrf_withdraw(bgp_get_default(), bgp, pi);
	} else {
		UNSET_FLAG(pi->flags, BGP_PATH_DAMPED);
		bgp_aggregate_increment(bgp, p, pi, table->afi, table->safi);
		if (may_leak)
			vpn_leak_from_vrf_update(bgp_get_default(), bgp, pi);
	}
	bgp_process(bgp, pi->net, pi, table->afi, table->safi);
}

void damp_path_apply(struct bgp_path_info *pi, uint32_t verdict)
{
	bool held = verdict == DAMPING_HOLD;

	pi->extra->damp_mark.suppressed = verdict != DAMPING_PASS;
	if (held == !!CHECK_FLAG(pi->flags, BGP_PATH_DAMPED))
		return;
	if (CHECK_FLAG(pi->flags, BGP_PATH_REMOVED))
		COND_FLAG(pi->flags, BGP_PATH_DAMPED, held);
	else
		set_held(pi, held);
}

/* A path that is gone stays as HISTORY, for the show commands, while the engine knows it. */
static bool keep_as_history(struct bgp_path_info *pi, const struct damper *damper)
{
	struct damping_history history;

	if (damp_path_history(pi, damper, &history)) {
		pi->extra->damp_mark.suppressed = history.suppressed;
		COND_FLAG(pi->flags, BGP_PATH_DAMPED, history.suppressed && !history.dry_run);
		UNSET_FLAG(pi->flags, BGP_PATH_STALE);
		bgp_path_info_set_flag(pi->net, pi, BGP_PATH_HISTORY);
		return true;
	}
	unmark(pi);
	bgp_path_info_delete(pi->net, pi);
	UNSET_FLAG(pi->flags, BGP_PATH_HISTORY | BGP_PATH_DAMPED);
	return false;
}

void bgp_damp_path_lost(struct bgp_path_info *pi)
{
	if (damp_path_is_marked(pi))
		keep_as_history(pi, damper_of_path(pi));
}

void damp_path_judge(struct bgp_path_info *pi, struct damper *damper)
{
	struct bgp_table *table = bgp_dest_table(pi->net);
	struct damping_history history;
	uint32_t verdict = DAMPING_PASS;

	if (!damp_path_is_marked(pi))
		return;
	if (CHECK_FLAG(pi->flags, BGP_PATH_HISTORY)) {
		if (!keep_as_history(pi, damper))
			bgp_process(table->bgp, pi->net, pi, table->afi, table->safi);
		return;
	}
	if (damper) {
		struct damping_route route = damp_route_of_path(pi);

		verdict = damping_judge_route(damper->engine, damp_now(), &route);
		damper_schedule(damper);
	}
	damp_path_apply(pi, verdict);
	if (verdict == DAMPING_PASS && !damp_path_history(pi, damper, &history))
		unmark(pi);
}

void damp_route_judge(struct damper *damper, const struct damping_route *route)
{
	struct bgp_dest *dest = damp_dest_lookup(damper, route, route->length);
	struct bgp_path_info *pi;

	if (!dest)
		return;
	for (pi = bgp_dest_get_bgp_path_info(dest); pi; pi = pi->next) {
		if (damp_path_is_route(pi, damper, route)) {
			damp_path_judge(pi, damper);
			break;
		}
	}
	bgp_dest_unlock_node(dest);
}
