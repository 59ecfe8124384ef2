FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        fonts-dejavu-core fonts-liberation libharfbuzz-subset0 libpango-1.0-0 libpangoft2-1.0-0 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home lab \
    && install --directory --owner lab /data

WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY methods methods
COPY lims lims
COPY templates templates
COPY static static
RUN pip install --no-cache-dir --constraint constraints.txt .

USER lab
WORKDIR /data
ENV GOSTLIMS_HOME=/data
EXPOSE 8000
CMD ["gostlims", "serve", "--host", "0.0.0.0"]
