// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * One engine for each eBGP neighbor and table. It starts with the neighbor's
 * first session and outlives it, until dampening or the neighbor is removed.
 *
 * bgpd deletes a dynamic neighbor with its session. Its engines then wait in
 * the list `departed`, until the address connects again or the history runs out.
 */

#include <zebra.h>

#include "jhash.h"

#include "bgpd/damping/shim.h"

DEFINE_MTYPE(BGPD, BGP_DAMPING, "BGP Dampening engine");

static int neighbor_compare(const struct damp_neighbor *a, const struct damp_neighbor *b)
{
	return numcmp((uintptr_t)a->peer, (uintptr_t)b->peer);
}

static uint32_t neighbor_hash(const struct damp_neighbor *neighbor)
{
	return jhash_1word((uintptr_t)neighbor->peer, 0);
}

DECLARE_HASH(damp_neighbors, struct damp_neighbor, item, neighbor_compare, neighbor_hash);
DECLARE_DLIST(damp_departed, struct damp_neighbor, departed_item);

static struct damp_neighbors_head neighbors = INIT_HASH(neighbors);
/* Oldest first. */
static struct damp_departed_head departed = INIT_DLIST(departed);

/* Prefixes come in long runs from one neighbor. */
static struct damp_neighbor *last_found;

static struct damp_neighbor *neighbor_find(struct peer *peer)
{
	struct damp_neighbor key;

	if (last_found && last_found->peer == peer)
		return last_found;
	key.peer = peer;
	last_found = damp_neighbors_find(&neighbors, &key);
	return last_found;
}

struct damper *damp_neighbor_damper(struct damp_neighbor *neighbor, afi_t afi, safi_t safi)
{
	return &neighbor->dampers[afi == AFI_IP6][safi == SAFI_MULTICAST];
}

static struct damper *running_damper(struct damp_neighbor *neighbor, afi_t afi, safi_t safi)
{
	struct damper *damper = neighbor ? damp_neighbor_damper(neighbor, afi, safi) : NULL;

	return damper && damper->engine && damper->afi == afi && damper->safi == safi ? damper
										      : NULL;
}

struct damper *damper_find(struct peer *peer, afi_t afi, safi_t safi)
{
	return running_damper(neighbor_find(peer), afi, safi);
}

struct damper *damper_of_path(const struct bgp_path_info *pi)
{
	const struct bgp_table *table = bgp_dest_table(pi->net);

	/* A path imported from another table names the neighbor too. */
	if (pi->type != ZEBRA_ROUTE_BGP || pi->sub_type != BGP_ROUTE_NORMAL)
		return NULL;
	return damper_find(pi->peer, table->afi, table->safi);
}

void damp_each_damper(struct bgp *bgp, afi_t afi, safi_t safi,
		      void (*visit)(struct damper *damper, void *argument), void *argument)
{
	struct damp_neighbor *neighbor;
	struct damper *damper;
	struct listnode *node;
	struct peer *peer;

	for (ALL_LIST_ELEMENTS_RO(bgp->peer, node, peer)) {
		damper = damper_find(peer, afi, safi);
		if (damper)
			visit(damper, argument);
	}
	frr_each (damp_departed, &departed, neighbor) {
		damper = running_damper(neighbor, afi, safi);
		if (damper && neighbor->bgp == bgp)
			visit(damper, argument);
	}
}

static bool has_history(struct damp_neighbor *neighbor)
{
	afi_t afi;
	safi_t safi;

	DAMP_FOREACH_TABLE (afi, safi)
		if (damping_get_counters(damp_neighbor_damper(neighbor, afi, safi)->engine).history)
			return true;
	return false;
}

/* It must be in neither collection. */
static void neighbor_free(struct damp_neighbor *neighbor)
{
	afi_t afi;
	safi_t safi;

	DAMP_FOREACH_TABLE (afi, safi)
		damper_stop(damp_neighbor_damper(neighbor, afi, safi));
	XFREE(MTYPE_BGP_DAMPING, neighbor);
}

static void departed_free(struct damp_neighbor *neighbor)
{
	damp_departed_del(&departed, neighbor);
	neighbor_free(neighbor);
}

void damp_neighbor_expire(struct damp_neighbor *neighbor)
{
	if (!neighbor->peer && !has_history(neighbor))
		departed_free(neighbor);
}

/* An instance remembers no more of them than its `bgp listen limit` lets connect. */
static void limit_departed(const struct bgp *bgp)
{
	struct damp_neighbor *neighbor, *oldest = NULL;
	int count = 0;

	frr_each (damp_departed, &departed, neighbor)
		if (neighbor->bgp == bgp && !count++)
			oldest = neighbor;
	if (count > bgp->dynamic_neighbors_limit)
		departed_free(oldest);
}

static void neighbor_delete(struct damp_neighbor *neighbor)
{
	bool may_return = peer_dynamic_neighbor(neighbor->peer) &&
			  !CHECK_FLAG(neighbor->bgp->flags, BGP_FLAG_DELETE_IN_PROGRESS);
	afi_t afi;
	safi_t safi;

	damp_neighbors_del(&neighbors, neighbor);
	last_found = NULL;
	neighbor->peer = NULL;
	if (!may_return || !has_history(neighbor)) {
		neighbor_free(neighbor);
		return;
	}
	/* The next peer counts its UPDATEs from zero. */
	DAMP_FOREACH_TABLE (afi, safi)
		damp_neighbor_damper(neighbor, afi, safi)->hashed_update = 0;
	damp_departed_add_tail(&departed, neighbor);
	limit_departed(neighbor->bgp);
}

static void neighbor_attach(struct damp_neighbor *neighbor, struct peer *peer)
{
	neighbor->peer = peer;
	damp_neighbors_add(&neighbors, neighbor);
}

static void resume_departed(struct peer *peer)
{
	struct damp_neighbor *neighbor;

	frr_each (damp_departed, &departed, neighbor) {
		if (neighbor->bgp == peer->bgp && strmatch(neighbor->name, peer->host)) {
			damp_departed_del(&departed, neighbor);
			neighbor_attach(neighbor, peer);
			return;
		}
	}
}

static struct damp_neighbor *neighbor_get(struct peer *peer)
{
	struct damp_neighbor *neighbor = neighbor_find(peer);

	if (!neighbor) {
		neighbor = XCALLOC(MTYPE_BGP_DAMPING, sizeof(*neighbor));
		neighbor->bgp = peer->bgp;
		neighbor->session = 1;
		strlcpy(neighbor->name, peer->host, sizeof(neighbor->name));
		neighbor_attach(neighbor, peer);
	}
	return neighbor;
}

static bool receives_path_ids(const struct peer *peer, afi_t afi, safi_t safi)
{
	if (safi == SAFI_UNICAST && receives_path_ids(peer, afi, SAFI_LABELED_UNICAST))
		return true;
	return CHECK_FLAG(peer->af_cap[afi][safi], PEER_CAP_ADDPATH_AF_RX_ADV) &&
	       CHECK_FLAG(peer->af_cap[afi][safi], PEER_CAP_ADDPATH_AF_TX_RCV);
}

/* A path id means nothing outside its session (RFC 7911), so neither does its history. */
static void follow_session(struct peer *peer, struct damper *damper)
{
	bool has_ids = peer_established(peer->connection) &&
		       receives_path_ids(peer, damper->afi, damper->safi);

	if (has_ids == damper->has_path_ids)
		return;
	damper->has_path_ids = has_ids;
	if (damper_is_empty(damper))
		return;
	damping_forget_path_ids(damper->engine);
	damper_schedule(damper);
	damper_judge_all(damper);
}

void damp_neighbor_refresh(struct peer *peer)
{
	afi_t afi;
	safi_t safi;

	DAMP_FOREACH_TABLE (afi, safi) {
		struct damper *damper = damper_find(peer, afi, safi);
		const struct damp_scope *scope = NULL;

		if (peer->sort == BGP_PEER_EBGP)
			scope = damp_scope_in_force(peer, afi, safi);

		if (damper && scope) {
			damper_reconfigure(damper, scope);
		} else if (damper) {
			damper_stop(damper);
			damp_walk_start(peer->bgp, afi, safi);
		} else if (scope && peer_established(peer->connection)) {
			damper = damper_start(neighbor_get(peer), afi, safi, scope);
			follow_session(peer, damper);
		}
	}
}

void damp_departed_forget(const struct damp_scope *scope)
{
	struct damp_neighbor *neighbor;
	afi_t afi;
	safi_t safi;

	frr_each_safe (damp_departed, &departed, neighbor) {
		DAMP_FOREACH_TABLE (afi, safi) {
			struct damper *damper = damp_neighbor_damper(neighbor, afi, safi);

			if (damper->scope == scope)
				damper_stop(damper);
		}
		damp_neighbor_expire(neighbor);
	}
}

static int neighbor_status_changed(struct peer *peer)
{
	bool is_up = peer_established(peer->connection);
	struct damp_neighbor *neighbor;
	afi_t afi;
	safi_t safi;

	if (is_up) {
		if (!neighbor_find(peer))
			resume_departed(peer);
		damp_neighbor_refresh(peer);
	}

	neighbor = neighbor_find(peer);
	if (neighbor && is_up)
		neighbor->session++;
	DAMP_FOREACH_TABLE (afi, safi)
		if (running_damper(neighbor, afi, safi))
			follow_session(peer, damp_neighbor_damper(neighbor, afi, safi));

	if (peer->connection->status == Deleted) {
		if (neighbor)
			neighbor_delete(neighbor);
		/* peer_delete() goes by a flag, and a scope must never outlive its owner. */
		FOREACH_AFI_SAFI (afi, safi)
			bgp_peer_damp_disable(peer, afi, safi);
	}
	return 0;
}

void damp_watch_sessions(void)
{
	hook_register(peer_status_changed, neighbor_status_changed);
}
