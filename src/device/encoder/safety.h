/* The safety parameters of CiA 406 (6100h, 6101h) and their handshake (61FEh, 61FFh). */
#pragma once

#include "device/encoder/encoder.h"

/* Checks a write to 61FEh or 61FFh against the signatures that are right at this moment. */
abort_code safety_check(const struct encoder *encoder, const struct write *write, struct problem *why);
/* Sets 61FEh to 0 if a parameter that it covers no longer matches its signature. */
void safety_review(struct encoder *encoder);
