// SPDX-License-Identifier: GPL-3.0-or-later
#include "repair/reed_solomon.h"

#include <isa-l/erasure_code.h>

#include <numeric>

namespace idspolar {
namespace {

using Indices = std::vector<int>;

Bytes cauchy_rows(const Indices& rows, const Indices& columns, int data_count)
{
    Bytes whole(static_cast<size_t>(rows.back() + 1) * data_count);
    gf_gen_cauchy1_matrix(whole.data(), rows.back() + 1, data_count);
    Bytes part;
    for (const int row : rows) {
        for (const int column : columns) {
            part.push_back(whole[row * data_count + column]);
        }
    }
    return part;
}

void multiply(Bytes matrix,
              const std::vector<Bytes*>& in,
              const std::vector<Bytes*>& out,
              size_t size)
{
    const auto pointers = [size](const std::vector<Bytes*>& shards) {
        std::vector<uint8_t*> data;
        for (Bytes* shard : shards) {
            shard->resize(size);
            data.push_back(shard->data());
        }
        return data;
    };
    const auto inputs = static_cast<int>(in.size());
    const auto outputs = static_cast<int>(out.size());
    Bytes tables(32 * matrix.size());
    ec_init_tables(inputs, outputs, matrix.data(), tables.data());
    ec_encode_data(static_cast<int>(size), inputs, outputs, tables.data(), pointers(in).data(),
                   pointers(out).data());
}

std::vector<Bytes*> pick(const std::vector<Bytes*>& shards, const Indices& indices)
{
    std::vector<Bytes*> picked;
    picked.reserve(indices.size());
    for (const int index : indices) {
        picked.push_back(shards[index]);
    }
    return picked;
}

} // namespace

void make_repair_shards(const std::vector<Bytes*>& shards, int data_count)
{
    Indices data(data_count);
    Indices repairs(shards.size() - data_count);
    std::iota(data.begin(), data.end(), 0);
    std::iota(repairs.begin(), repairs.end(), data_count);
    if (!repairs.empty()) {
        multiply(cauchy_rows(repairs, data, data_count), pick(shards, data), pick(shards, repairs),
                 shards[0]->size());
    }
}

bool rebuild_shards(const std::vector<Bytes*>& shards, int data_count, size_t shard_size)
{
    Indices known;
    Indices missing;
    Indices repairs;
    for (int index = 0; index < static_cast<int>(shards.size()); ++index) {
        if (index < data_count) {
            (shards[index]->empty() ? missing : known).push_back(index);
        } else if (!shards[index]->empty() && repairs.size() < missing.size()) {
            repairs.push_back(index);
        }
    }
    if (missing.empty() || repairs.size() < missing.size()) {
        return missing.empty();
    }
    // Only the missing columns are inverted: the known ones are first taken out of the repairs.
    const size_t count = missing.size();
    std::vector<Bytes> syndromes(count, Bytes(shard_size));
    std::vector<Bytes*> left;
    left.reserve(count);
    for (Bytes& syndrome : syndromes) {
        left.push_back(&syndrome);
    }
    if (!known.empty()) {
        multiply(cauchy_rows(repairs, known, data_count), pick(shards, known), left, shard_size);
    }
    for (size_t i = 0; i < count; ++i) {
        xor_into(syndromes[i].data(), shards[repairs[i]]->data(), static_cast<int>(shard_size));
    }
    Bytes square = cauchy_rows(repairs, missing, data_count);
    Bytes inverse(square.size());
    gf_invert_matrix(square.data(), inverse.data(),
                     static_cast<int>(count)); // any such square has one
    multiply(inverse, left, pick(shards, missing), shard_size);
    return true;
}

} // namespace idspolar
