/*
 * settings.h - reads a stand-in's settings from the environment, where each
 * name follows PREFIX. Define that before including.
 */
#ifndef SETTINGS_H
#define SETTINGS_H

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { MAX_ENTRIES = 256, MAX_FIELDS = 5 };

typedef struct {
    double from, until;
} span_t;

/* Entries with commas between them, each of numbers with colons between them. Numbers left out are 0. */
typedef struct {
    int count;
    double entries[MAX_ENTRIES][MAX_FIELDS];
} list_t;

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec * 1e-9;
}

static bool within(span_t span, double value) { return value >= span.from && value < span.until; }

static const char *env(const char *name)
{
    char full[64];
    snprintf(full, sizeof full, "%s%s", PREFIX, name);
    return getenv(full);
}

/* A mistyped setting must fail the test, not quietly give it other samples. */
__attribute__((noreturn)) static void bad_setting(const char *name)
{
    fprintf(stderr, "cannot use %s%s=%s\n", PREFIX, name, env(name));
    _exit(2);
}

static double env_number(const char *name, double fallback, double min, double max)
{
    const char *text = env(name);
    if (!text)
        return fallback;
    char *end;
    double value = strtod(text, &end);
    if (end == text || *end || !(value >= min && value <= max))
        bad_setting(name);
    return value;
}

static span_t env_pair(const char *name)
{
    span_t pair = {INFINITY, INFINITY};
    const char *text = env(name);
    if (text && (sscanf(text, "%lf:%lf", &pair.from, &pair.until) != 2 || !(pair.from >= 0 && pair.until >= 0)))
        bad_setting(name);
    return pair;
}

static void env_list(const char *name, int least_fields, list_t *list)
{
    for (const char *text = env(name); text && *text; list->count++) {
        int fields = 0;
        char *end;
        do {
            double value = strtod(text, &end);
            if (list->count == MAX_ENTRIES || fields == MAX_FIELDS || end == text || !isfinite(value))
                bad_setting(name);
            list->entries[list->count][fields++] = value;
            text = end + (*end != '\0');
        } while (*end == ':');
        if (fields < least_fields || (*end && *end != ','))
            bad_setting(name);
    }
}

/* Appends "RADIO SETTING VALUE SECONDS" to the file that LOG names. */
static void log_setting(unsigned radio, const char *setting, double value)
{
    FILE *log = env("LOG") ? fopen(env("LOG"), "a") : NULL;
    if (log) {
        fprintf(log, "%u %s %.0f %.6f\n", radio, setting, value, now());
        fclose(log);
    }
}

#endif
