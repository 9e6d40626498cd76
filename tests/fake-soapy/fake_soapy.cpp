/*
 * fake_soapy.cpp - a SoapySDR module that acts out the drivers in models.hpp.
 *
 *   c++ -std=c++20 -O3 -shared -fPIC -o DIR/libfake.so fake_soapy.cpp -lSoapySDR
 *   SOAPY_SDR_PLUGIN_PATH=DIR FAKE_SOAPY_MODEL=airspy sparsense monitor ...
 *
 * Settings, after FAKE_SOAPY_, beside those in signals.h:
 *   MODEL=driver      the driver that has radios
 *   COUNT=n           how many (default 1). They are all listed, whatever is asked for.
 *   DEAF=low:high     tuning to these frequencies does nothing, and returns success
 *   DEAD=1            every sample is zero
 *   LOG=path          as in air.h
 * Levels always follow the gain, and the converter has noise of its own.
 */
#define PREFIX "FAKE_SOAPY_"
#include "../fake-air/signals.h"
#include "models.hpp"
#include "queue.hpp"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <deque>
#include <map>

using std::string;
using SoapySDR::Kwargs, SoapySDR::Range, SoapySDR::RangeList, SoapySDR::Stream;
using Names = std::vector<string>;

/* The converter's own noise, in the counts of signals.h: 15 dB below the default noise. */
static const float CONVERTER_NOISE = 0.4f;

class Radio : public SoapySDR::Device {
    const Model &model;
    Kwargs args;
    unsigned index;
    std::map<string, double> gains;
    double rate = 0, asked_hz = 0, air_hz = 0;
    std::deque<std::pair<uint64_t, double>> retunes; /* from which sample on, and to where */
    Queue queue;
    signal_t signal = {};

    const Stage &stage(const string &name) const
    {
        return *std::ranges::find(model.stages, name, &Stage::name);
    }

    uint64_t argument(const string &key, uint64_t fallback) const
    {
        return args.count(key) ? std::stoul(args.at(key)) : fallback;
    }

    double tuned_hz() const { return retunes.empty() ? air_hz : retunes.back().second; }

    void make(void *out, size_t count)
    {
        double gain_db = -model.nominal_db;
        for (const auto &[name, value] : gains)
            gain_db += value * stage(name).db_per_unit;
        float rail = model.full_scale ? model.full_scale - 1 : 1, scale = env("DEAD") ? 0 : rail / FULL_SCALE;
        for (size_t done = 0, n; done < count; done += n, queue.next += n) {
            for (; !retunes.empty() && retunes.front().first <= queue.next; retunes.pop_front())
                air_hz = retunes.front().second;
            n = std::min<size_t>({count - done, BLOCK, retunes.empty() ? count : retunes.front().first - queue.next});
            float iq[2 * BLOCK];
            synthesise(&signal, iq, n, air_hz, rate, gain_db);
            for (size_t i = 0; i < 2 * n; i++)
                iq[i] = scale ? std::clamp(iq[i] * scale, -rail, rail) : 0;
            if (model.full_scale)
                std::copy_n(iq, 2 * n, static_cast<int16_t *>(out) + 2 * done);
            else
                std::copy_n(iq, 2 * n, static_cast<float *>(out) + 2 * done);
        }
    }

public:
    explicit Radio(const Kwargs &args_)
        : model(*std::ranges::find(MODELS, string(env("MODEL")), &Model::driver)), args(args_),
          index(std::stoul(args_.at("serial")) - 1)
    {
        signal.rng = air.seed + index;
        for (const Stage &each : model.stages)
            gains[each.name] = each.initial;
    }

    size_t getNumChannels(int) const override { return 1; }

    Names listGains(int, size_t) const override
    {
        Names names;
        std::ranges::transform(model.stages, std::back_inserter(names), &Stage::name);
        return names;
    }
    bool hasGainMode(int, size_t) const override { return true; }
    Range getGainRange(int, size_t, const string &name) const override { return {stage(name).low, stage(name).high}; }
    double getGain(int, size_t, const string &name) const override { return gains.at(name); }
    void setGain(int, size_t, const string &name, double value) override
    {
        log_setting(index, name.c_str(), gains[name] = value);
    }

    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    RangeList getFrequencyRange(int, size_t, const string &) const override { return model.tuning; }
    double getFrequency(int, size_t, const string &) const override
    {
        return model.has_lock_sensor ? asked_hz : tuned_hz();
    }
    void setFrequency(int, size_t, const string &, double hz, const Kwargs &) override
    {
        usleep(1000 * model.tune_ms);
        log_setting(index, "frequency", asked_hz = hz);
        if (within(env_pair("DEAF"), hz))
            return;
        /* Two more buffers are on their way with the old tuning. */
        retunes.emplace_back(queue.rate ? queue.sampled() + 2 * queue.burst : 0, hz);
        if (queue.rate && model.retune_empties_queue)
            queue.empty();
    }
    Names listSensors(int, size_t) const override { return model.has_lock_sensor ? Names{"lo_locked"} : Names{}; }
    string readSensor(int, size_t, const string &) const override { return asked_hz == tuned_hz() ? "true" : "false"; }

    RangeList getSampleRateRange(int, size_t) const override { return model.rates; }
    double getSampleRate(int, size_t) const override { return rate; }
    void setSampleRate(int, size_t, double hz) override { log_setting(index, "rate", rate = hz); }
    RangeList getBandwidthRange(int, size_t) const override { return model.filters; }
    void setBandwidth(int, size_t, double hz) override { log_setting(index, "bandwidth", hz); }

    string getNativeStreamFormat(int, size_t, double &full_scale) const override
    {
        full_scale = model.full_scale ? model.full_scale : 1;
        return model.full_scale ? "CS16" : "CF32";
    }
    Stream *setupStream(int, const string &, const std::vector<size_t> &, const Kwargs &stream_args) override
    {
        args.insert(stream_args.begin(), stream_args.end());
        queue.burst = argument(model.burst_key, model.burst);
        queue.room = queue.burst * argument(model.buffers_key, model.buffers);
        log_setting(index, "queue_ms", 1e3 * queue.room / rate);
        return reinterpret_cast<Stream *>(this);
    }
    size_t getStreamMTU(Stream *) const override { return queue.burst; }
    int activateStream(Stream *, int, long long, size_t) override
    {
        /* What the link cannot carry never reaches the queue. */
        queue.rate = std::min(rate, model.link_rate);
        queue.start = now();
        return 0;
    }
    int deactivateStream(Stream *, int, long long) override { return 0; }

    int readStream(Stream *, void *const *buffers, size_t wanted, int &, long long &, long timeout_us) override
    {
        if (queue.has_overflowed()) {
            queue.empty();
            if (model.reports_overflow)
                return SOAPY_SDR_OVERFLOW;
        }
        if (!queue.available() && (timeout_us || model.ignores_timeout))
            queue.wait_for_buffer(model.ignores_timeout ? 10 : timeout_us * 1e-6);
        size_t count = std::min<size_t>({wanted, queue.available(), queue.burst - queue.next % queue.burst});
        clock_t began = clock();
        make(buffers[0], count);
        queue.making_s += double(clock() - began) / CLOCKS_PER_SEC;
        return count ? int(count) : SOAPY_SDR_TIMEOUT;
    }
};

/* The one asked for comes first, and so is the one that SoapySDR opens. */
static SoapySDR::KwargsList find(const Kwargs &args)
{
    SoapySDR::KwargsList found;
    for (int number = 1; number <= env_number("COUNT", 1, 0, 8); number++)
        found.push_back({{"serial", std::to_string(number)}, {"label", "Model " + std::to_string(number)}});
    std::ranges::stable_partition(found, [&](const Kwargs &radio) {
        return args.count("serial") && args.at("serial") == radio.at("serial");
    });
    return found;
}

static SoapySDR::Device *make(const Kwargs &args) { return new Radio(args); }

static string chosen_model()
{
    if (!env("MODEL") || !std::ranges::count(MODELS, string(env("MODEL")), &Model::driver))
        bad_setting("MODEL");
    load_signals();
    air.at_gain = 0;
    air.converter = CONVERTER_NOISE;
    return env("MODEL");
}

static SoapySDR::Registry registry(chosen_model(), &find, &make, SOAPY_SDR_ABI_VERSION);
