FROM python:3.12-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY models models
COPY service service
COPY migrations migrations
RUN python -m venv /opt/bankfull \
    && /opt/bankfull/bin/pip install --no-cache-dir --constraint constraints.txt ".[postgres,dask]"

FROM python:3.12-slim
RUN useradd --uid 10001 --create-home bankfull && install -d -o bankfull /data
COPY --from=build /opt/bankfull /opt/bankfull
ENV PATH=/opt/bankfull/bin:$PATH NUMBA_CACHE_DIR=/data/kernels PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz', timeout=8)"]
CMD ["bankfull", "serve", "--host", "0.0.0.0", "--port", "8000"]
