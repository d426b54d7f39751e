/*
 *	BIRD -- Route flap damping: counters for monitoring
 *
 *	Can be freely distributed and used under the terms of the GNU GPL,
 *	version 2 or later.
 */

#ifndef _BIRD_DAMPING_SUMMARY_H_
#define _BIRD_DAMPING_SUMMARY_H_

void damp_show_summary(void);

#endif
