// SPDX-License-Identifier: GPL-2.0-or-later
/* What the damping shim notes on a path. */

#ifndef _FRR_BGP_DAMPING_MARK_H
#define _FRR_BGP_DAMPING_MARK_H

#include <stdint.h>

/* Takes the place of the pointer to bgpd's own history, so it costs no memory. */
struct bgp_damp_mark {
	/* A hash of the attributes as they came, before any policy; 0 if unknown. */
	uint32_t received;
	/* When the engine began its history, in monotonic seconds; 0 without history. */
	uint32_t history_since : 30;
	/* The engine suppresses the route, whether or not it is held. */
	uint32_t suppressed : 1;
	/* It came with the BLACKHOLE community, which a route-map may have replaced. */
	uint32_t came_as_blackhole : 1;
};

#endif
