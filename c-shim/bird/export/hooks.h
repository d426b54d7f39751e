/*
 *	BIRD -- Export damping: what BIRD's own files call and provide
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#ifndef _BIRD_DAMPING_EXPORT_HOOKS_H_
#define _BIRD_DAMPING_EXPORT_HOOKS_H_

#ifdef CONFIG_ROUTE_DAMPING

struct bgp_channel;
struct damp_channel;

/* final.c */
ea_list *damp_final_attrs(struct damp_channel *dc, rte *new);

/* The attributes to be sent. build is how BGP makes them, and is evaluated only without damping. */
#define damp_export_attrs(c, new, build) \
  (__builtin_expect(!!(c)->damping, 0) ? damp_final_attrs((c)->damping, new) : (build))

/* update.c */
int damp_export(struct damp_channel *dc, const net_addr *n, rte *new, const rte *old, ea_list **attrs);

/* Whether an update is not to be sent now. May replace *attrs, which is NULL for a withdrawal. */
#define damp_export_absorbs(c, n, new, old, attrs) \
  (__builtin_expect(!!(c)->damping, 0) && !damp_export((c)->damping, n, new, old, attrs))

/* edits.c */
void damp_export_resend(struct channel *c);
void damp_export_reloaded(struct proto *p);
void damp_export_reconfigured(struct channel *c, int import_changed, int export_changed, int soft);
int damp_export_omits_markers(const struct channel *c);

/* BGP's attrs.c */
ea_list *bgp_advertised_attrs(struct bgp_channel *c, rte *e);

#include "proto/bgp/damping/export/compat.h"

#else

#define damp_export_attrs(c, new, build) (build)
#define damp_export_absorbs(c, n, new, old, attrs) 0
#define damp_export_resend(c) ((void) 0)
#define damp_export_reloaded(p) ((void) 0)
#define damp_export_omits_markers(c) 0
#define damp_export_reconfigured(c, import_changed, export_changed, soft) ((void) 0)

#endif

#endif
