// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One engine for each eBGP neighbor and table. It starts with the neighbor's
 * first session and outlives it, until dampening or the neighbor is removed.
 */

#include <zebra.h>

#include "jhash.h"

#include "bgpd/damping/shim.h"
#include "bgpd/bgp_debug.h"
#include "bgpd/bgp_vty.h"

DEFINE_MTYPE(BGPD, BGP_DAMPING, "BGP Dampening engine");

struct damp_covering_head damp_covering = INIT_DLIST(damp_covering);
struct damp_users damp_users;

PREDECL_HASH(neighbors);

struct neighbor {
	struct neighbors_item item;
	const struct peer *peer;
	/* One without an engine is off. */
	struct damper dampers[2][2];
};

static int neighbor_compare(const struct neighbor *a, const struct neighbor *b)
{
	return numcmp((uintptr_t)a->peer, (uintptr_t)b->peer);
}

static uint32_t neighbor_hash(const struct neighbor *neighbor)
{
	return jhash_1word((uintptr_t)neighbor->peer, 0);
}

DECLARE_HASH(neighbors, struct neighbor, item, neighbor_compare, neighbor_hash);

static struct neighbors_head neighbors = INIT_HASH(neighbors);

/* Prefixes come in long runs from one neighbor. */
static struct neighbor *last_found;

static struct neighbor *neighbor_find(const struct peer *peer)
{
	struct neighbor key;

	if (last_found && last_found->peer == peer)
		return last_found;
	key.peer = peer;
	last_found = neighbors_find(&neighbors, &key);
	return last_found;
}

static struct damper *neighbor_damper(struct neighbor *neighbor, afi_t afi, safi_t safi)
{
	return &neighbor->dampers[afi == AFI_IP6][safi == SAFI_MULTICAST];
}

struct damper *damper_find(const struct peer *peer, afi_t afi, safi_t safi)
{
	struct neighbor *neighbor = neighbor_find(peer);
	struct damper *damper = neighbor ? neighbor_damper(neighbor, afi, safi) : NULL;

	return damper && damper->engine && damper->afi == afi && damper->safi == safi ? damper
										      : NULL;
}

struct damper *damper_of_path(const struct bgp_path_info *pi)
{
	const struct bgp_table *table = bgp_dest_table(pi->net);

	/* A path imported from another table names the neighbor too. */
	if (pi->type != ZEBRA_ROUTE_BGP || pi->sub_type != BGP_ROUTE_NORMAL)
		return NULL;
	return damper_find(pi->peer, table->afi, table->safi);
}

uint64_t damp_now(void)
{
	struct timeval now;

	monotime(&now);
	return (uint64_t)now.tv_sec * 1000 + now.tv_usec / 1000;
}

static void damper_timer(struct event *event)
{
	static struct damping_route due[DAMP_SLICE];
	struct damper *damper = EVENT_ARG(event);
	size_t count = damping_reuse_timer_handler(damper->engine, damp_now(), due, DAMP_SLICE);

	damper->timer_due = DAMPING_NEVER;
	for (size_t i = 0; i < count; i++) {
		if (due[i].family == DAMPING_ALL_ROUTES)
			damp_walk_start(damper->peer->bgp, damper->afi, damper->safi);
		else
			damp_route_judge(damper, &due[i]);
	}
	damper_schedule(damper);
}

void damper_schedule(struct damper *damper)
{
	uint64_t due = damping_next_deadline(damper->engine);
	uint64_t now;

	if (due >= damper->timer_due)
		return;
	now = damp_now();
	damper->timer_due = due;
	EVENT_OFF(damper->timer);
	event_add_timer_msec(bm->master, damper_timer, damper, due > now ? due - now : 0,
			     &damper->timer);
}

static bool host_wants_log(void *context, uint32_t level)
{
	struct damper *damper = context;

	return level != DAMPING_LOG_ROUTES || CHECK_FLAG(damper->features, DAMPING_IS_DRY_RUN) ||
	       bgp_debug_update(damper->peer, NULL, NULL, 1);
}

static void host_log(void *context, uint32_t level, const char *message)
{
	const struct damper *damper = context;
	const char *family = get_afi_safi_str(damper->afi, damper->safi, false);

	if (level == DAMPING_LOG_ERROR)
		zlog_err("%pBP %s dampening: %s", damper->peer, family, message);
	else if (level == DAMPING_LOG_WARNING)
		zlog_warn("%pBP %s dampening: %s", damper->peer, family, message);
	else
		zlog_info("%pBP %s dampening: %s", damper->peer, family, message);
}

static uint64_t host_history_elsewhere(void *context)
{
	const struct damper *asking = context;
	uint64_t history = 0;
	afi_t afi;
	safi_t safi;

	DAMP_FOREACH_TABLE (afi, safi) {
		const struct damper *other = damper_find(asking->peer, afi, safi);

		if (other && other != asking)
			history += damping_get_counters(other->engine).history;
	}
	return history;
}

/* A NULL scope takes the damper out of every list and count. */
static void damper_adopt(struct damper *damper, const struct damp_scope *scope)
{
	damp_users.keep_reachable -= !!CHECK_FLAG(damper->features, DAMPING_KEEPS_REACHABLE);
	damp_users.preference_community -= !!damper->preference_community;
	if (damp_covering_anywhere(damper))
		damp_covering_del(&damp_covering, damper);

	damper->scope_version = scope ? scope->version : 0;
	damper->features = scope ? damping_config_features(scope->config) : 0;
	damper->preference_community = scope ? scope->preference_community : 0;

	damp_users.keep_reachable += !!CHECK_FLAG(damper->features, DAMPING_KEEPS_REACHABLE);
	damp_users.preference_community += !!damper->preference_community;
	if (scope && strmatch(scope->options.values[DAMP_KEEP_REACHABLE].text, "covering"))
		damp_covering_add_tail(&damp_covering, damper);
}

static void damper_start(struct peer *peer, afi_t afi, safi_t safi, const struct damp_scope *scope)
{
	struct neighbor *neighbor = neighbor_find(peer);
	struct damping_host host = {
		.log = host_log,
		.wants_log = host_wants_log,
		.reach = damp_reach,
		.history_elsewhere = host_history_elsewhere,
	};
	struct damper *damper;

	if (!neighbor) {
		neighbor = XCALLOC(MTYPE_BGP_DAMPING, sizeof(*neighbor));
		neighbor->peer = peer;
		neighbors_add(&neighbors, neighbor);
	}
	host.context = damper = neighbor_damper(neighbor, afi, safi);
	*damper = (struct damper){
		.engine = damping_engine_new(scope->config, &host),
		.peer = peer,
		.afi = afi,
		.safi = safi,
		.timer_due = DAMPING_NEVER,
	};
	if (damper->engine)
		damper_adopt(damper, scope);
}

static void damper_stop(struct damper *damper)
{
	EVENT_OFF(damper->timer);
	damper_adopt(damper, NULL);
	damping_engine_free(damper->engine);
	damper->engine = NULL;
}

void damp_neighbor_refresh(struct peer *peer)
{
	afi_t afi;
	safi_t safi;

	/* Its held paths are about to be removed, and must not be released first. */
	if (CHECK_FLAG(peer->flags, PEER_FLAG_DELETE))
		return;

	DAMP_FOREACH_TABLE (afi, safi) {
		struct damper *damper = damper_find(peer, afi, safi);
		const struct damp_scope *scope = NULL;

		if (peer->sort == BGP_PEER_EBGP)
			scope = damp_scope_in_force(peer, afi, safi);

		if (!damper) {
			if (scope && peer_established(peer->connection))
				damper_start(peer, afi, safi, scope);
		} else if (!scope) {
			damper_stop(damper);
			damp_walk_start(peer->bgp, afi, safi);
		} else if (scope->version != damper->scope_version) {
			damper_adopt(damper, scope);
			damping_engine_reconfigure(damper->engine, damp_now(), scope->config);
			damper_schedule(damper);
		}
	}
}

/* bgpd has queued all its paths for removal, and without an engine none stays as history. */
static void neighbor_delete(struct peer *peer)
{
	struct neighbor *neighbor = neighbor_find(peer);
	afi_t afi;
	safi_t safi;

	if (!neighbor)
		return;
	DAMP_FOREACH_TABLE (afi, safi)
		damper_stop(neighbor_damper(neighbor, afi, safi));
	neighbors_del(&neighbors, neighbor);
	XFREE(MTYPE_BGP_DAMPING, neighbor);
	last_found = NULL;
}

static int neighbor_status_changed(struct peer *peer)
{
	afi_t afi;
	safi_t safi;

	if (peer_established(peer->connection)) {
		damp_neighbor_refresh(peer);
	} else if (peer->connection->status == Deleted) {
		neighbor_delete(peer);
		/* peer_delete() goes by a flag, and a scope must never outlive its owner. */
		FOREACH_AFI_SAFI (afi, safi)
			bgp_peer_damp_disable(peer, afi, safi);
	}
	return 0;
}

void damp_neighbors_init(void)
{
	hook_register(peer_status_changed, neighbor_status_changed);
}
