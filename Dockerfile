FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY backend backend
COPY worker worker
COPY frontend frontend
COPY migrations migrations
COPY examples examples
RUN python -m venv /opt/forebay && /opt/forebay/bin/pip install --no-cache-dir -c constraints.txt '.[netcdf]'

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home forebay && install -d -o forebay /var/lib/forebay
COPY --from=build /opt/forebay /opt/forebay
ENV PATH=/opt/forebay/bin:$PATH \
    FOREBAY_DATA_DIR=/var/lib/forebay \
    NUMBA_CACHE_DIR=/var/lib/forebay/compiled
USER 10001
WORKDIR /var/lib/forebay
VOLUME /var/lib/forebay
EXPOSE 8000
CMD ["forebay", "serve", "--host", "0.0.0.0", "--port", "8000"]
