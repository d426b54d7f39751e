// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What the neighbor sends, told to the engine.
 *
 * A replacement is a flap only if the route differs both as it came and as
 * policy left it. So no edit of a route-map is ever the neighbor's fault,
 * whenever and however the routes are run through it again.
 */

#include <zebra.h>

#include "jhash.h"
#include "stream.h"

#include "bgpd/damping/shim.h"
#include "bgpd/bgp_aspath.h"
#include "bgpd/bgp_community.h"
#include "bgpd/bgp_label.h"

/* Room for the longest AS path with every number doubled in width. */
#define ENCODED_PATH_SIZE (2 * BGP_MAX_PACKET_SIZE)

static struct stream *new_path_buffer, *old_path_buffer;

/* Valid until the buffer is used again. */
static struct damping_path encode_path(const struct damper *damper, const struct attr *attr,
				       struct stream **buffer)
{
	if (!CHECK_FLAG(damper->features, DAMPING_READS_PATHS) || !attr->aspath)
		return (struct damping_path){};
	if (!*buffer)
		*buffer = stream_new(ENCODED_PATH_SIZE);
	stream_reset(*buffer);
	aspath_put(*buffer, attr->aspath, true);
	return (struct damping_path){ STREAM_DATA(*buffer), stream_get_endp(*buffer) };
}

int damp_update_finish(void)
{
	stream_free(new_path_buffer);
	stream_free(old_path_buffer);
	new_path_buffer = old_path_buffer = NULL;
	return 0;
}

static uint32_t hash_received(struct damper *damper, const struct attr *received,
			      const struct bgp_labels *labels, bool reloaded)
{
	uint32_t update = atomic_load_explicit(&damper->peer->update_in, memory_order_relaxed);
	uint32_t hash;

	if (reloaded || !update || update != damper->hashed_update) {
		damper->hash = attrhash_key_make(received);
		damper->hashed_update = reloaded ? 0 : update;
	}
	hash = damper->hash;
	if (labels->num_labels)
		hash = jhash2(labels->label, labels->num_labels, hash);
	return hash ? hash : 1;
}

static bool is_tagged(const struct damper *damper, const struct attr *attr)
{
	struct community *communities = bgp_attr_get_community(attr);

	return communities && community_include(communities, damper->preference_community);
}

void bgp_damp_strip_preference(struct peer *peer, afi_t afi, safi_t safi, struct attr *accepted)
{
	const struct damper *damper;
	struct community *old, *new;
	uint32_t tag;

	if (!damp_users.preference_community)
		return;
	damper = damper_find(peer, afi, safi);
	if (!damper || !damper->preference_community || !is_tagged(damper, accepted))
		return;

	old = bgp_attr_get_community(accepted);
	new = community_dup(old);
	tag = htonl(damper->preference_community);
	community_del_val(new, &tag);
	if (!new->size)
		community_free(&new);
	/* Not yet interned if a route-map has just made it. */
	if (!old->refcnt)
		community_free(&old);
	bgp_attr_set_community(accepted, new);
}

static void mark_history(struct bgp_path_info *pi)
{
	if (!pi->extra->damp_mark.history_since)
		pi->extra->damp_mark.history_since = MAX(monotime(NULL), 1);
}

/* `replaced` is NULL if the neighbor had no route that counts. */
static void announce(struct damper *damper, struct bgp_path_info *pi, const struct attr *received,
		     const struct attr *accepted, const struct attr *replaced)
{
	struct damping_route route = damp_route_of_path(pi);
	struct damping_announcement announcement = {
		.path = encode_path(damper, accepted, &new_path_buffer),
		.replaces = !!replaced,
	};
	struct damping_history history;
	uint32_t verdict;

	if (replaced)
		announcement.old_path = encode_path(damper, replaced, &old_path_buffer);
	if (damper->preference_community)
		announcement.preference = is_tagged(damper, received)
						  ? DAMPING_PREFERENCE_BETTER
						  : DAMPING_PREFERENCE_NOT_BETTER;

	verdict = damping_add_route(damper->engine, damp_now(), &route, &announcement);
	damper_schedule(damper);
	if (!damp_path_is_marked(pi) && damp_path_history(pi, damper, &history))
		mark_history(pi);
	damp_path_apply(pi, verdict);
}

/* The engine has history only for routes that have a path, so it need not hear of this one. */
void bgp_damp_path_added(struct bgp_path_info *pi, const struct attr *received,
			 const struct bgp_labels *labels, bool reloaded)
{
	struct damper *damper = damper_of_path(pi);

	if (damper)
		pi->extra->damp_mark.received = hash_received(damper, received, labels, reloaded);
}

/* Hands a HISTORY path to bgp_update() as one just withdrawn, which it knows how to bring back. */
static bool revive(struct bgp_path_info *pi)
{
	const struct bgp_table *table = bgp_dest_table(pi->net);
	bool overflows;

	/* bgp_update() tests the limit for new paths only. */
	bgp_path_info_unset_flag(pi->net, pi, BGP_PATH_HISTORY);
	overflows = bgp_maximum_prefix_overflow(pi->peer, table->afi, table->safi, false);
	bgp_path_info_set_flag(pi->net, pi, overflows ? BGP_PATH_HISTORY : BGP_PATH_REMOVED);
	return !overflows;
}

bool bgp_damp_path_replaced(struct bgp_path_info *pi, const struct attr *received,
			    const struct attr *accepted, const struct bgp_labels *labels,
			    bool reloaded)
{
	struct damper *damper = damper_of_path(pi);
	uint32_t old_hash, new_hash;
	bool returns, differs;

	if (CHECK_FLAG(pi->flags, BGP_PATH_HISTORY) && !revive(pi))
		return false;
	if (!pi->extra)
		return true;

	old_hash = pi->extra->damp_mark.received;
	new_hash = damper ? hash_received(damper, received, labels, reloaded) : 0;
	pi->extra->damp_mark.received = new_hash;

	returns = CHECK_FLAG(pi->flags, BGP_PATH_REMOVED);
	/* What a neighbor says after a restart is a fresh start, not a change. */
	differs = old_hash && old_hash != new_hash && !CHECK_FLAG(pi->flags, BGP_PATH_STALE) &&
		  (pi->attr != accepted ||
		   !bgp_path_info_labels_same(pi, labels->label, labels->num_labels));

	if (damper && !reloaded && (returns || differs))
		announce(damper, pi, received, accepted, returns ? NULL : pi->attr);
	else
		damp_path_judge(pi, damper);
	return true;
}

void bgp_damp_path_withdrawn(struct bgp_path_info *pi)
{
	struct damper *damper = damper_of_path(pi);
	struct damping_route route;
	struct damping_path path;

	/* A REMOVED path was withdrawn or rejected before, and only waits to be freed. */
	if (!damper || CHECK_FLAG(pi->flags, BGP_PATH_REMOVED))
		return;
	route = damp_route_of_path(pi);
	path = encode_path(damper, pi->attr, &old_path_buffer);
	damping_remove_route(damper->engine, damp_now(), &route, &path);
	damper_schedule(damper);
	/* bgp_damp_path_lost() comes next, and takes this back if the engine kept nothing. */
	mark_history(pi);
}
