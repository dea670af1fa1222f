// Embree's side of compare.py: builds over a binary PLY from `halflight mesh`, traces a ray file, and prints
// the median build time in ms, the bytes held, and the rays per microsecond singly and in packets.
// usage: peer MESH.ply RAYS QUALITY(0..2) ANY_HIT(0|1) THREADS REPEAT
#include <embree4/rtcore.h>
#include <pmmintrin.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <fstream>
#include <functional>
#include <iostream>
#include <thread>
#include <vector>

using Ray = std::array<float, 7>;

struct Mesh {
  std::vector<float> positions;
  std::vector<unsigned> corners;
};

// The file holds positions and triangles alone.
Mesh read_mesh(const char* path) {
  std::ifstream file(path, std::ios::binary);
  size_t vertices = 0, faces = 0;
  for (std::string word; file >> word && word != "end_header";) {
    if (word == "vertex") file >> vertices;
    if (word == "face") file >> faces;
  }
  // Embree reads one float past the last position.
  Mesh mesh{std::vector<float>(3 * vertices + 1), std::vector<unsigned>(3 * faces)};
  file.ignore().read(reinterpret_cast<char*>(mesh.positions.data()), 12 * vertices);
  for (size_t face = 0; face < faces; face++) file.ignore().read(reinterpret_cast<char*>(&mesh.corners[3 * face]), 12);
  return mesh;
}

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

void trace_singly(RTCScene scene, const Ray* rays, bool any_hit) {
  for (int lane = 0; lane < 16; lane++) {
    const auto [x, y, z, dx, dy, dz, end] = rays[lane];
    RTCRayHit query{{x, y, z, 0, dx, dy, dz, 0, end, ~0u, 0, 0}, {}};
    query.hit.geomID = RTC_INVALID_GEOMETRY_ID;
    any_hit ? rtcOccluded1(scene, &query.ray) : rtcIntersect1(scene, &query);
  }
}

void trace_together(RTCScene scene, const Ray* rays, bool any_hit) {
  RTCRayHit16 query{};
  alignas(64) int active[16];
  RTCRay16& packet = query.ray;
  float* fields[] = {packet.org_x, packet.org_y, packet.org_z, packet.dir_x, packet.dir_y, packet.dir_z, packet.tfar};
  for (int lane = 0; lane < 16; lane++) {
    for (int field = 0; field < 7; field++) fields[field][lane] = rays[lane][field];
    active[lane] = packet.mask[lane] = query.hit.geomID[lane] = ~0u;
  }
  RTCIntersectArguments closest;
  RTCOccludedArguments any;
  rtcInitIntersectArguments(&closest);
  rtcInitOccludedArguments(&any);
  closest.flags = any.flags = RTC_RAY_QUERY_FLAG_COHERENT;
  any_hit ? rtcOccluded16(active, scene, &packet, &any) : rtcIntersect16(active, scene, &query, &closest);
}

int main(int count, char** words) {
  if (count != 7) return 2;
  const Mesh mesh = read_mesh(words[1]);
  std::vector<Ray> rays;
  std::ifstream file(words[2], std::ios::binary);
  for (Ray ray; file.read(reinterpret_cast<char*>(&ray), sizeof ray);) rays.push_back(ray);
  const auto quality = RTCBuildQuality(std::stoi(words[3]));
  const int any_hit = std::stoi(words[4]), threads = std::stoi(words[5]), repeat = std::stoi(words[6]);

  RTCDevice device = rtcNewDevice((std::string("frequency_level=simd512,threads=") + words[5]).c_str());
  std::atomic<ssize_t> held{0};
  const auto note = [](void* total, ssize_t change, bool) { return *static_cast<decltype(held)*>(total) += change, true; };
  rtcSetDeviceMemoryMonitorFunction(device, note, &held);

  RTCScene scene = nullptr;
  const auto describe = [&] {
    if (scene) rtcReleaseScene(scene);
    scene = rtcNewScene(device);
    rtcSetSceneFlags(scene, RTC_SCENE_FLAG_ROBUST);
    rtcSetSceneBuildQuality(scene, quality);
    RTCGeometry triangles = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_TRIANGLE);
    const auto share = [&](RTCBufferType type, RTCFormat format, const auto& triples) {
      rtcSetSharedGeometryBuffer(triangles, type, 0, format, triples.data(), 0, 12, triples.size() / 3);
    };
    share(RTC_BUFFER_TYPE_VERTEX, RTC_FORMAT_FLOAT3, mesh.positions);
    share(RTC_BUFFER_TYPE_INDEX, RTC_FORMAT_UINT3, mesh.corners);
    rtcSetGeometryBuildQuality(triangles, quality);
    rtcCommitGeometry(triangles);
    rtcAttachGeometry(scene, triangles);
    rtcReleaseGeometry(triangles);
  };
  std::cout << median_ms(repeat, describe, [&] { rtcCommitScene(scene); }) << ' ' << held;

  for (const auto trace : {trace_singly, trace_together}) {
    const size_t groups = rays.size() / 16, batch = 256;
    std::atomic<size_t> taken{0};
    const auto work = [&] {
      _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
      _MM_SET_DENORMALS_ZERO_MODE(_MM_DENORMALS_ZERO_ON);
      for (size_t first = taken.fetch_add(batch); first < groups; first = taken.fetch_add(batch))
        for (size_t group = first; group < std::min(groups, first + batch); group++) trace(scene, &rays[16 * group], any_hit);
    };
    const double time = median_ms(repeat, [&] { taken = 0; }, [&] {
      std::vector<std::jthread> workers;
      while (workers.size() < size_t(threads)) workers.emplace_back(work);
    });
    std::cout << ' ' << 16 * groups / time / 1e3;
  }
  return rtcGetDeviceError(device) != RTC_ERROR_NONE;
}
