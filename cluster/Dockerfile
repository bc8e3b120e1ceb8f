# From the top of a checkout:
#   docker build -f cluster/Dockerfile -t gofjax:cpu .
#   docker build -f cluster/Dockerfile -t gofjax:gpu --build-arg EXTRAS='[gpu]' .
# The CUDA libraries come with JAX's wheels, so a GPU node needs only NVIDIA's driver and runtime.
FROM python:3.12-slim

# KubeRay's health probes use wget.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*

# Every node needs the same Ray, and two images built on different days might not get it.
ARG RAY_VERSION=2.61.0
ARG EXTRAS=""
COPY . /opt/gofjax
RUN pip install --no-cache-dir "/opt/gofjax${EXTRAS}" "ray[default]==${RAY_VERSION}" \
    && useradd --create-home --uid 1000 gofjax

USER 1000
WORKDIR /home/gofjax
# GKE mounts NVIDIA's driver here, and leaves it to the image to look for it.
ENV LD_LIBRARY_PATH=/usr/local/nvidia/lib64
ENV RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=disabled \
    RAY_AUTH_MODE=token
CMD ["gofjax", "--help"]
