# Set the image and the settings here, or in an overlay; then: kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml, disruption-budget.yaml]
images:
  - name: stream-sparsifier
    newName: registry.example.com/stream-sparsifier
    newTag: 0.2.0
# A generated name holds a hash of the settings, so a change to them rolls the pods.
configMapGenerator:
  - name: stream-sparsifier
    literals:
      - SPARSIFIER_BOOTSTRAP_SERVERS=kafka:9092
      - SPARSIFIER_INPUT=events
      - SPARSIFIER_OUTPUT=deltas
      - SPARSIFIER_GROUP=stream-sparsifier
      - SPARSIFIER_EPSILON=0.3
      - SPARSIFIER_AUDIT_BUDGET=5%
      - SPARSIFIER_LOG_FORMAT=json
