/*
 *	libdamping -- export pacing. Include damping.h, not this file.
 *
 *	SPDX-License-Identifier: GPL-2.0-or-later
 */
