# Build from the repository's root:
#   docker build --platform linux/amd64 -f docker/Dockerfile --target slim -t eadmm .
#   docker build --platform linux/amd64 -f docker/Dockerfile --target lander -t eadmm-lander .
#   docker build --platform linux/amd64 -f docker/Dockerfile --target studies -t eadmm-studies .
# BASE is any Debian 12 image, for x86-64.
ARG BASE=docker.io/library/debian:bookworm-slim

FROM ${BASE} AS python
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates python3 python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 eadmm \
    && install --directory --owner eadmm --group eadmm /work
ENV PATH=/opt/eadmm/bin:$PATH PIP_NO_CACHE_DIR=1

FROM python AS build-slim
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY problems problems
COPY optimiser optimiser
COPY service service
RUN python3 -m venv /opt/eadmm && pip install --quiet --constraint constraints.txt '.[dashboard]'

FROM build-slim AS build-lander
# PyPI's torch brings several GB of CUDA. These are pip's options for finding the CPU build.
ARG TORCH_SOURCE="--index-url https://download.pytorch.org/whl/cpu"
RUN pip install --quiet --constraint constraints.txt --no-deps ${TORCH_SOURCE} torch \
    && pip install --quiet --constraint constraints.txt '.[ppo]'

FROM build-slim AS build-studies
RUN pip install --quiet --constraint constraints.txt '.[battery,storm,airfoil,combustor]'

FROM python AS runtime
# Any user can write there, whichever `--user` names.
ENV XDG_CACHE_HOME=/tmp/cache NUMBA_CACHE_DIR=/tmp/cache/numba MPLCONFIGDIR=/tmp/cache/matplotlib
USER 1000
WORKDIR /work
EXPOSE 50051
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-m", "eadmm_service.probe"]
ENTRYPOINT ["eadmm"]
CMD ["--help"]

FROM runtime AS lander
COPY --from=build-lander /opt/eadmm /opt/eadmm

FROM runtime AS studies
COPY --from=build-studies /opt/eadmm /opt/eadmm

FROM runtime AS slim
COPY --from=build-slim /opt/eadmm /opt/eadmm
