import java.nio.charset.StandardCharsets;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Set;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.UnsupportedCallbackException;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallback;
import org.apache.kafka.common.security.oauthbearer.internals.secured.BasicOAuthBearerToken;

/** Stands in for MSK: it admits a presigned Connect request of one access key and region. It checks no signature. */
public class PresignedUrlValidator implements AuthenticateCallbackHandler {
    public void handle(Callback[] callbacks) throws UnsupportedCallbackException {
        for (Callback each : callbacks) {
            if (!(each instanceof OAuthBearerValidatorCallback callback)) {
                throw new UnsupportedCallbackException(each);
            }
            String token = callback.tokenValue();
            String url = new String(Base64.getUrlDecoder().decode(token), StandardCharsets.UTF_8);
            long now = System.currentTimeMillis();
            if (url.startsWith("https://kafka.eu-west-1.amazonaws.com/?Action=kafka-cluster%3AConnect")
                    && url.contains("X-Amz-Credential=DUMMYKEY%2F") && url.contains("X-Amz-Signature=")) {
                callback.token(new BasicOAuthBearerToken(token, Set.of(), now + 900_000, "DUMMYKEY", now));
            } else {
                callback.error("invalid_token", null, null);
            }
        }
    }

    public void configure(Map<String, ?> configs, String mechanism, List<AppConfigurationEntry> entries) {}

    public void close() {}
}
