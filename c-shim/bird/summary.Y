/*
 *	BIRD -- Route flap damping: the command for monitoring
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

CF_HDR

#include "proto/bgp/damping/summary.h"

CF_DECLS

CF_GRAMMAR

CF_CLI(SHOW DAMPENED SUMMARY,,, [[Show the damping counters of every channel]])
{ damp_show_summary(); } ;

CF_CODE

CF_END
