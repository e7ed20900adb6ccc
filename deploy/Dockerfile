# Build from the top of the checkout: docker build -f deploy/Dockerfile -t dsl-smc .
FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/smc
COPY . /src
RUN /opt/smc/bin/pip install --no-cache-dir --constraint /src/constraints.txt '/src[postgres,touchstone]'

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --home-dir /var/lib/smc --create-home smc \
    && install -d -o smc -g smc /var/cache/smc
COPY --from=build /opt/smc /opt/smc
# Kernels are compiled for the processor that runs them, at a worker's first start, and kept in the cache.
ENV PATH=/opt/smc/bin:$PATH NUMBA_CACHE_DIR=/var/cache/smc MPLCONFIGDIR=/tmp/matplotlib SMC_DATA_DIR=/var/lib/smc
USER 10001
WORKDIR /var/lib/smc
EXPOSE 8000
ENTRYPOINT ["smc"]
CMD ["serve", "--host", "0.0.0.0"]
