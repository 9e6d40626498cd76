/* models.hpp - the habits of the drivers that fake_soapy.cpp acts out, from their source. */
#pragma once

#include <SoapySDR/Types.hpp>

#include <string>
#include <vector>

struct Stage {
    std::string name;
    double low = 0, high = 0, initial = 0;
    double db_per_unit = 1; /* negative for a reduction */
};

struct Model {
    std::string driver;
    SoapySDR::RangeList tuning, rates, filters;
    std::vector<Stage> stages;
    /* The stages' sum at which the levels of signals.h hold. */
    double nominal_db = 0;
    /* Of 16-bit samples; 0 for floats. */
    double full_scale = 0;
    /* Samples in a buffer and buffers in the queue, each with the argument that changes it, if any. */
    size_t burst = 0, buffers = 0;
    std::string burst_key = "", buffers_key = "";
    /* The samples a second that its link carries. */
    double link_rate = 1e9;
    double tune_ms = 1;
    bool retune_empties_queue = false;
    bool ignores_timeout = false;
    bool reports_overflow = true;
    /* A failed tune shows only in this, or else only in the frequency that is read back. */
    bool has_lock_sensor = false;
};

inline SoapySDR::RangeList each(std::initializer_list<double> values)
{
    SoapySDR::RangeList ranges;
    for (double value : values)
        ranges.emplace_back(value, value);
    return ranges;
}

inline const std::vector<Model> MODELS = {
    {.driver = "airspy", .tuning = {{24e6, 1800e6}}, .rates = each({10e6, 2.5e6}), .filters = {},
     .stages = {{"LNA", 0, 15, 0, 2}, {"MIX", 0, 15, 0, 1}, {"VGA", 0, 15, 0, 3}}, .nominal_db = 60,
     .full_scale = 32768, .burst = 65536, .buffers = 8, .tune_ms = 8, .retune_empties_queue = true},
    {.driver = "airspyhf", .tuning = {{9e3, 31e6}, {60e6, 260e6}}, .rates = each({912e3, 768e3, 384e3, 192e3}),
     .filters = {}, .stages = {{"LNA", 0, 6, 0}, {"RF", -48, 0, -24}}, .nominal_db = 0, .full_scale = 0,
     .burst = 2048, .buffers = 8, .tune_ms = 8, .retune_empties_queue = true},
    {.driver = "sdrplay", .tuning = {{1e3, 2e9}}, .rates = {{2e6, 10.66e6}},
     .filters = each({200e3, 300e3, 600e3, 1.536e6, 5e6, 6e6, 7e6, 8e6}),
     .stages = {{"IFGR", 20, 59, 50, -1}, {"RFGR", 0, 9, 4, -6}}, .nominal_db = -52, .full_scale = 32767,
     .burst = 65536, .buffers = 8, .tune_ms = 5},
    {.driver = "plutosdr", .tuning = {{70e6, 6e9}}, .rates = {{65105, 61.44e6}},
     .filters = each({200e3, 1e6, 2e6, 3e6, 4e6, 6e6, 7e6, 8e6, 9e6, 10e6}), .stages = {{"PGA", 0, 73, 71}},
     .nominal_db = 45, .full_scale = 2048, .burst = 65536, .buffers = 4, .burst_key = "bufflen", .link_rate = 4.5e6,
     .tune_ms = 3, .ignores_timeout = true, .reports_overflow = false},
    {.driver = "bladerf", .tuning = {{70e6, 6e9}}, .rates = {{520834, 61.44e6}}, .filters = {{200e3, 56e6}},
     .stages = {{"full", -15, 60, 60}}, .nominal_db = 35, .full_scale = 2048, .burst = 4096, .buffers = 32,
     .burst_key = "buflen", .buffers_key = "buffers", .tune_ms = 20, .ignores_timeout = true},
    {.driver = "uhd", .tuning = {{42e6, 6008e6}}, .rates = {{62.5e3, 61.44e6}}, .filters = {{200e3, 56e6}},
     .stages = {{"PGA", 0, 76, 0}}, .nominal_db = 38, .full_scale = 32767, .burst = 2040, .buffers = 16,
     .buffers_key = "num_recv_frames", .tune_ms = 3, .has_lock_sensor = true},
    /* No real driver: the worst habits of them all, under a name that sparsense does not know. */
    {.driver = "stranger", .tuning = {{1e6, 3e9}}, .rates = {{1e6, 40e6}}, .filters = {},
     .stages = {{"RF", 0, 30, 0}, {"IF", 0, 50, 0}}, .nominal_db = 40, .full_scale = 0, .burst = 16384,
     .buffers = 16, .link_rate = 6e6, .tune_ms = 10, .retune_empties_queue = true, .ignores_timeout = true,
     .reports_overflow = false},
};
