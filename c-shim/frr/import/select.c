// SPDX-License-Identifier: GPL-2.0-or-later
/* What must be done for a prefix just before bgpd selects its best path. */

#include <zebra.h>

#include "bgpd/damping/import/import.h"
#include "bgpd/bgp_updgrp.h"

/* Releases the held paths of the prefix that no longer have an alternative. */
static void keep_reachable(struct bgp_dest *dest)
{
	struct bgp_path_info *pi, *next;

	/* A release moves the path to the head of the list. */
	for (pi = bgp_dest_get_bgp_path_info(dest); pi; pi = next) {
		struct damper *damper = NULL;

		next = pi->next;
		if (pi->extra && pi->extra->damp_mark.suppressed)
			damper = damper_of_path(pi);
		if (damper && CHECK_FLAG(damper->features, DAMPING_KEEPS_REACHABLE))
			damp_path_judge(pi, damper);
	}
}

/*
 * bgpd takes a leaked path back at once, and the table that had it may select
 * before the VRF that it came from. A release there must not wait for that.
 */
static void keep_origins_reachable(struct bgp_dest *dest)
{
	struct bgp_path_info *pi, *next;

	for (pi = bgp_dest_get_bgp_path_info(dest); pi; pi = next) {
		struct bgp_dest *origin;

		next = pi->next;
		if (pi->sub_type != BGP_ROUTE_IMPORTED || !CHECK_FLAG(pi->flags, BGP_PATH_UNSORTED))
			continue;
		origin = bgp_get_imported_bpi_ultimate(pi)->net;
		if (origin && bgp_dest_table(origin)->safi == SAFI_UNICAST)
			keep_reachable(origin);
	}
}

/*
 * bgpd looks for the last best path only at the head of the sorted paths. If an
 * unusable path has moved up there, it finds none, and selects a second. Holding
 * the best path can cause that, so have the unusable ones sorted to the end again.
 */
static void sort_unusable_last(struct bgp_dest *dest)
{
	struct bgp_path_info *pi, *next;

	for (pi = bgp_dest_get_bgp_path_info(dest); pi; pi = next) {
		next = pi->next;
		if (BGP_PATH_HOLDDOWN(pi))
			damp_path_process(pi);
	}
}

/*
 * A held path still meets the condition of `default-originate`. bgpd looks at
 * that again only when a best path changes, which a held one never does.
 */
static void recheck_default_originate(struct bgp *bgp)
{
	if (bgp->rmap_def_originate_eval_timer)
		event_add_timer(bm->master, update_group_refresh_default_originate_route_map, bgp,
				bgp->rmap_def_originate_eval_timer,
				&bgp->t_rmap_def_originate_eval);
}

static bool has_held_path(struct bgp_dest *dest)
{
	for (struct bgp_path_info *pi = bgp_dest_get_bgp_path_info(dest); pi; pi = pi->next)
		if (bgp_damp_holds(pi))
			return true;
	return false;
}

/* Nearly every prefix has neither kind of path, and needs no more than this check. */
static bool has_suppressed_or_leaked_path(struct bgp_dest *dest)
{
	for (struct bgp_path_info *pi = bgp_dest_get_bgp_path_info(dest); pi; pi = pi->next)
		if ((pi->extra && pi->extra->damp_mark.suppressed) || bgp_damp_holds(pi) ||
		    (pi->sub_type == BGP_ROUTE_IMPORTED && damp_users.dampers))
			return true;
	return false;
}

/*
 * However an alternative goes, bgpd tells no neighbor and not the kernel until it
 * has selected again. So a route that is released here takes over with no gap.
 */
void bgp_damp_before_selection(struct bgp_dest *dest)
{
	if (has_suppressed_or_leaked_path(dest)) {
		bool was_scheduled = CHECK_FLAG(dest->flags, BGP_NODE_PROCESS_SCHEDULED);

		/*
		 * Selection that a graceful restart deferred does not come from the queue.
		 * The flag keeps bgp_process() from queueing a prefix whose turn it is.
		 */
		SET_FLAG(dest->flags, BGP_NODE_PROCESS_SCHEDULED);
		keep_origins_reachable(dest);
		keep_reachable(dest);
		if (has_held_path(dest)) {
			sort_unusable_last(dest);
			recheck_default_originate(bgp_dest_table(dest)->bgp);
		}
		COND_FLAG(dest->flags, BGP_NODE_PROCESS_SCHEDULED, was_scheduled);
	}
	damp_cover_check(dest, damp_cover_is_lost);
}

/*
 * bgpd changes a path in place, and selects later. A refresh that came between
 * would send or withdraw the changed best path before a held one could take over.
 */
void bgp_damp_before_resending(struct bgp_dest *dest)
{
	struct bgp_table *table = bgp_dest_table(dest);

	if (!CHECK_FLAG(dest->flags, BGP_NODE_PROCESS_SCHEDULED) ||
	    !has_suppressed_or_leaked_path(dest) || bgp_update_delay_active(table->bgp))
		return;

	bgp_process_now(table, dest);
	/* The prefix is still in the queue, and must not be put there twice. */
	SET_FLAG(dest->flags, BGP_NODE_PROCESS_SCHEDULED);
}
