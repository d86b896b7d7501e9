import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Refuses what a managed service would. The start of a topic's name chooses the service. */
public class ManagedServicePolicy implements CreateTopicPolicy {
    public void validate(RequestMetadata request) {
        String topic = request.topic();
        if (topic.startsWith("closed")) {
            throw new PolicyViolationException("Topics are created by the platform team.");
        }
        for (Map.Entry<String, String> config : request.configs().entrySet()) {
            String name = config.getKey();
            if (topic.startsWith("floor") && name.equals("segment.bytes") && Long.parseLong(config.getValue()) < 50 << 20) {
                throw new PolicyViolationException("segment.bytes must be at least 52428800.");
            }
            if (topic.startsWith("serverless") && (name.startsWith("segment.") || name.equals("min.compaction.lag.ms"))) {
                throw new PolicyViolationException(name + " cannot be set.");
            }
        }
    }

    public void configure(Map<String, ?> configs) {}

    public void close() {}
}
