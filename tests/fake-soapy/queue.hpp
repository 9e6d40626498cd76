/*
 * queue.hpp - a driver's queue of buffers, kept by the clock and with no thread.
 *
 * A test must not fail because the machine is busy. So the time that the reader
 * spends waiting for a core, or in making our samples, adds to the queue's room.
 */
#pragma once

#include "../fake-air/settings.h"

#include <algorithm>
#include <fstream>

struct Queue {
    double rate = 0, start = 0;
    uint64_t burst = 0, room = 0;
    uint64_t next = 0; /* the number of the next sample to be read */
    double making_s = 0, waited_before_s = 0, excused_at = 0;

    uint64_t sampled() const { return (now() - start) * rate; }

    /* Samples in whole buffers. */
    uint64_t available() const { return std::max(sampled() / burst * burst, next) - next; }

    void wait_for_buffer(double timeout_s)
    {
        double due = start + (next / burst + 1) * burst / rate + 1e-6;
        usleep(1e6 * std::clamp(due - now(), 0.0, timeout_s));
    }

    void empty() { next += available(); }

    /* Call before each read. */
    bool has_overflowed()
    {
        if (available() <= burst && now() > excused_at + 0.02) {
            waited_before_s = waited_for_core_s();
            making_s = 0;
            excused_at = now();
        }
        return available() > room && available() > room + rate * (making_s + waited_for_core_s() - waited_before_s);
    }

    static double waited_for_core_s()
    {
        double running_ns = 0, waiting_ns = 0;
        std::ifstream("/proc/thread-self/schedstat") >> running_ns >> waiting_ns;
        return waiting_ns * 1e-9;
    }
};
