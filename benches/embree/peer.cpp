// Embree's side of compare.py: builds over a binary PLY from `halflight mesh`, traces a ray file, and prints the median
// build time in ms, the bytes held, and the rays per microsecond singly and in packets of 8 and 16. HITS gets each
// ray's t and normal.
//
// usage: peer MESH.ply LATER.ply PLACES RAYS HITS QUALITY(0..2) ANY_HIT(0|1) THREADS REPEAT
//
// LATER is the mesh when the shutter closes. PLACES has two 3 x 4 matrices for each copy, for when it opens and closes.
// Either may be an empty file.
#include <embree4/rtcore.h>
#include <pmmintrin.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cmath>
#include <fstream>
#include <functional>
#include <iostream>
#include <thread>
#include <vector>

// The origin, the direction and the end.
using Ray = std::array<float, 7>;
// The 3 x 4 matrices of one copy, for when the shutter opens and closes.
using Place = std::array<std::array<float, 12>, 2>;

struct Mesh {
  std::vector<float> positions;
  std::vector<unsigned> corners;
};

// Reads a binary PLY file that holds only positions and triangles.
Mesh read_mesh(const char* path) {
  std::ifstream file(path, std::ios::binary);
  size_t vertices = 0;
  size_t faces = 0;
  for (std::string word; file >> word && word != "end_header";) {
    if (word == "vertex") file >> vertices;
    if (word == "face") file >> faces;
  }
  // Embree reads one float past the last position.
  Mesh mesh{std::vector<float>(3 * vertices + 1), std::vector<unsigned>(3 * faces)};
  file.ignore().read(reinterpret_cast<char*>(mesh.positions.data()), 12 * vertices);
  // Each face starts with a byte for its number of corners.
  for (size_t face = 0; face < faces; face++) {
    file.ignore().read(reinterpret_cast<char*>(&mesh.corners[3 * face]), 12);
  }
  return mesh;
}

template <class Record> std::vector<Record> read_records(const char* path) {
  std::vector<Record> records;
  std::ifstream file(path, std::ios::binary);
  for (Record record; file.read(reinterpret_cast<char*>(&record), sizeof record);) records.push_back(record);
  return records;
}

// The median time of `timed`. `prepare` runs before each repetition, and is not timed.
double median_ms(int repeat, const std::function<void()>& prepare, const std::function<void()>& timed) {
  std::vector<double> times;
  while (repeat-- > 0) {
    prepare();
    const auto start = std::chrono::steady_clock::now();
    timed();
    times.push_back(1e3 * std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  std::nth_element(times.begin(), times.begin() + times.size() / 2, times.end());
  return times[times.size() / 2];
}

// The times that `halflight bench` gives its rays.
float time_of(unsigned ray) { return (ray * 0x9e3779b9u >> 8) / float(1 << 24); }

RTCRayHit trace_one(RTCScene scene, const Ray* rays, unsigned number, bool any_hit) {
  const auto [x, y, z, dx, dy, dz, end] = rays[number];
  RTCRayHit query{{x, y, z, 0, dx, dy, dz, time_of(number), end, ~0u, 0, 0}, {}};
  query.hit.geomID = query.hit.instID[0] = RTC_INVALID_GEOMETRY_ID;
  if (any_hit) {
    rtcOccluded1(scene, &query.ray);
  } else {
    rtcIntersect1(scene, &query);
  }
  return query;
}

// Traces the 16 rays from `first` on, one by one.
void trace_singly(RTCScene scene, const Ray* rays, unsigned first, bool any_hit) {
  for (unsigned lane = 0; lane < 16; lane++) trace_one(scene, rays, first + lane, any_hit);
}

// Traces the 16 rays from `first` on, as packets of the size of `Query`.
template <class Query, auto intersect, auto occluded>
void trace_together(RTCScene scene, const Ray* rays, unsigned first, bool any_hit) {
  constexpr unsigned size = std::extent_v<decltype(Query::ray.tfar)>;
  for (unsigned start = first; start < first + 16; start += size) {
    Query query;
    alignas(64) int active[size];
    auto& packet = query.ray;
    float* fields[] = {packet.org_x, packet.org_y, packet.org_z, packet.dir_x, packet.dir_y, packet.dir_z, packet.tfar};
    for (unsigned lane = 0; lane < size; lane++) {
      for (int field = 0; field < 7; field++) fields[field][lane] = rays[start + lane][field];
      packet.tnear[lane] = packet.flags[lane] = 0;
      packet.time[lane] = time_of(start + lane);
      active[lane] = packet.mask[lane] = query.hit.geomID[lane] = query.hit.instID[0][lane] = ~0u;
    }
    RTCIntersectArguments closest;
    RTCOccludedArguments any;
    rtcInitIntersectArguments(&closest);
    rtcInitOccludedArguments(&any);
    closest.flags = any.flags = RTC_RAY_QUERY_FLAG_COHERENT;
    if (any_hit) {
      occluded(active, scene, &packet, &any);
    } else {
      intersect(active, scene, &query, &closest);
    }
  }
}

RTCScene new_scene(RTCDevice device, RTCBuildQuality quality) {
  RTCScene scene = rtcNewScene(device);
  rtcSetSceneFlags(scene, RTC_SCENE_FLAG_ROBUST);
  rtcSetSceneBuildQuality(scene, quality);
  return scene;
}

void attach(RTCScene scene, RTCGeometry geometry) {
  rtcCommitGeometry(geometry);
  rtcAttachGeometry(scene, geometry);
  rtcReleaseGeometry(geometry);
}

RTCScene mesh_scene(RTCDevice device, RTCBuildQuality quality, const Mesh& mesh, const Mesh& later) {
  RTCScene scene = new_scene(device, quality);
  RTCGeometry triangles = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_TRIANGLE);
  const auto share = [&](RTCBufferType type, unsigned slot, RTCFormat format, const auto& triples) {
    rtcSetSharedGeometryBuffer(triangles, type, slot, format, triples.data(), 0, 12, triples.size() / 3);
  };
  rtcSetGeometryTimeStepCount(triangles, later.corners.empty() ? 1 : 2);
  share(RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, mesh.positions);
  if (!later.corners.empty()) share(RTC_BUFFER_TYPE_VERTEX, 1, RTC_FORMAT_FLOAT3, later.positions);
  share(RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, mesh.corners);
  rtcSetGeometryBuildQuality(triangles, quality);
  attach(scene, triangles);
  return scene;
}

RTCScene copies_scene(RTCDevice device, RTCBuildQuality quality, RTCScene mesh, const std::vector<Place>& places) {
  RTCScene scene = new_scene(device, quality);
  for (const Place& place : places) {
    RTCGeometry copy = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_INSTANCE);
    const unsigned steps = place[0] == place[1] ? 1 : 2;
    rtcSetGeometryInstancedScene(copy, mesh);
    rtcSetGeometryTimeStepCount(copy, steps);
    for (unsigned step = 0; step < steps; step++)
      rtcSetGeometryTransform(copy, step, RTC_FORMAT_FLOAT3X4_ROW_MAJOR, place[step].data());
    attach(scene, copy);
  }
  return scene;
}

// A hit's t and its normal in world space. An occluded ray gets a t of 0, and a miss infinity.
// Copies are only turned and moved, so their normals turn as their points do.
std::array<float, 4> describe(const RTCRayHit& query, const std::vector<Place>& places) {
  const RTCHit& hit = query.hit;
  if (hit.geomID == RTC_INVALID_GEOMETRY_ID) return {query.ray.tfar < 0 ? 0 : INFINITY};
  if (places.empty()) return {query.ray.tfar, hit.Ng_x, hit.Ng_y, hit.Ng_z};
  const auto& map = places[hit.instID[0]][0];
  const auto row = [&](int first) { return map[first] * hit.Ng_x + map[first + 1] * hit.Ng_y + map[first + 2] * hit.Ng_z; };
  return {query.ray.tfar, row(0), row(4), row(8)};
}

int main(int argc, char** argv) {
  if (argc != 10) return 2;
  const Mesh mesh = read_mesh(argv[1]);
  const Mesh later = read_mesh(argv[2]);
  const auto places = read_records<Place>(argv[3]);
  const auto rays = read_records<Ray>(argv[4]);
  const auto quality = RTCBuildQuality(std::stoi(argv[6]));
  const bool any_hit = std::stoi(argv[7]) != 0;
  const int threads = std::stoi(argv[8]);
  const int repeat = std::stoi(argv[9]);

  RTCDevice device = rtcNewDevice((std::string("frequency_level=simd512,threads=") + argv[8]).c_str());
  std::atomic<ssize_t> held{0};
  const auto count_bytes = [](void* total, ssize_t change, bool) {
    *static_cast<std::atomic<ssize_t>*>(total) += change;
    return true;
  };
  rtcSetDeviceMemoryMonitorFunction(device, count_bytes, &held);

  // Rays enter the last of these scenes.
  std::vector<RTCScene> scenes;
  const auto prepare = [&] {
    std::ranges::for_each(scenes, rtcReleaseScene);
    scenes = {mesh_scene(device, quality, mesh, later)};
    if (!places.empty()) scenes.push_back(copies_scene(device, quality, scenes[0], places));
  };
  std::cout << median_ms(repeat, prepare, [&] { std::ranges::for_each(scenes, rtcCommitScene); }) << ' ' << held;

  for (const auto trace : {trace_singly, trace_together<RTCRayHit8, rtcIntersect8, rtcOccluded8>,
                           trace_together<RTCRayHit16, rtcIntersect16, rtcOccluded16>}) {
    const size_t groups = rays.size() / 16;
    const size_t batch = 256;
    std::atomic<size_t> taken{0};
    const auto work = [&] {
      _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
      _MM_SET_DENORMALS_ZERO_MODE(_MM_DENORMALS_ZERO_ON);
      for (size_t first = taken.fetch_add(batch); first < groups; first = taken.fetch_add(batch))
        for (size_t group = first; group < std::min(groups, first + batch); group++)
          trace(scenes.back(), rays.data(), 16 * group, any_hit);
    };
    const double time = median_ms(repeat, [&] { taken = 0; }, [&] {
      std::vector<std::jthread> workers;
      while (workers.size() < size_t(threads)) workers.emplace_back(work);
    });
    std::cout << ' ' << 16 * groups / time / 1e3;
  }

  std::ofstream hits(argv[5], std::ios::binary);
  for (unsigned ray = 0; ray < rays.size(); ray++) {
    const auto hit = describe(trace_one(scenes.back(), rays.data(), ray, any_hit), places);
    hits.write(reinterpret_cast<const char*>(&hit), sizeof hit);
  }
  return rtcGetDeviceError(device) != RTC_ERROR_NONE;
}
